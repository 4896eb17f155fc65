"""What the quiet start assumes of Ray's private insides. After an upgrade, look here first."""

import inspect

from sweeps.execution import ray_internals


def test_ray_still_asks_its_constant_which_address_to_use():
    from ray._private import ray_constants, services

    assert "ENABLE_RAY_CLUSTER" in inspect.getsource(services), "Ray may now leave loopback"
    with ray_internals.cluster_mode(False):
        assert ray_constants.ENABLE_RAY_CLUSTER is False

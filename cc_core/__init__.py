"""The simulators: a resolved scenario in, arrays out. Only cc_core.plugin is public."""

__all__: list[str] = []

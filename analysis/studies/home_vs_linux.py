"""CAKE, streaming, messages and events on both engines, judged as in packet_vs_linux."""

from analysis.studies import packet_vs_linux

claims = packet_vs_linux.claims

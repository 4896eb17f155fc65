"""The evaluation that RFC 9743 asks of a new algorithm, beside a baseline."""

"""The product's version, and that of the results that it writes."""

__version__ = "2.0.0"

RESULT_FORMAT = "passivegrasp-result/1"

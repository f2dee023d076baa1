"""The classical measures, which assume that the hand can produce any force inside the friction cones."""

from passivegrasp.metrics.active import ActiveLoadResult, active_load
from passivegrasp.metrics.classical import ClassicalMetrics, classical_metrics

__all__ = ["ActiveLoadResult", "ClassicalMetrics", "active_load", "classical_metrics"]

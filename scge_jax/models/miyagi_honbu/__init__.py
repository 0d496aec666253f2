"""Miyagi and Honbu (1996): regional tables and trade from a national table, without a survey."""

from scge_jax.models.miyagi_honbu.calibration import NonSurvey, non_survey

__all__ = ["NonSurvey", "non_survey"]

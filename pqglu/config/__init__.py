"""The validated, immutable description of a run, and the reading of it from YAML."""

from pqglu.config.loader import load_config, parse_config
from pqglu.config.schema import Config

__all__ = ["Config", "load_config", "parse_config"]

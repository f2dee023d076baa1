"""Grasp and task files: reading them as people save them, units, messages and safe writing."""

from passivegrasp.files.examples import example
from passivegrasp.files.grasp_file import grasp_to_dict, load, parse_grasp, save

__all__ = ["example", "grasp_to_dict", "load", "parse_grasp", "save"]

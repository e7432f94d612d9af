"""The Python API. Tables are DataFrames, and no server is needed."""

from rbi_service.library.assessing import Assessment, assess
from rbi_service.library.campaigns import Campaign, campaign
from rbi_service.library.reading import Register, read_register, read_workbook
from rbi_service.services.calculations import calculate

__all__ = ["Assessment", "Campaign", "Register", "assess", "calculate", "campaign", "read_register", "read_workbook"]

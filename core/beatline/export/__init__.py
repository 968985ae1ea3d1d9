"""Tables as files, with the settings and methods that made them."""

from beatline.export.files import export_tables, write_tables
from beatline.export.formats import csv_text
from beatline.export.paragraph import methods_paragraph
from beatline.export.record import provenance

__all__ = ["csv_text", "export_tables", "methods_paragraph", "provenance", "write_tables"]

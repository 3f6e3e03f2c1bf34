"""People's files in, clean tables out."""

from migrasim.tables.boundaries import read_boundaries
from migrasim.tables.by_kind import read
from migrasim.tables.flows import read_flows
from migrasim.tables.formats.decoding import decode_text
from migrasim.tables.people import read_panel, read_register
from migrasim.tables.populations import read_components, read_population
from migrasim.tables.readers import read_pairs, read_places, read_values
from migrasim.tables.reading import Answer, MissingColumn, Question
from migrasim.tables.source import Source, TableSource
from migrasim.tables.table import Table
from migrasim.tables.values.labels import normal_label
from migrasim.tables.writing import check_output, write_table

__all__ = ["Answer", "MissingColumn", "Question", "Source", "Table", "TableSource"]
__all__ += ["check_output", "decode_text", "normal_label", "read", "read_boundaries"]
__all__ += ["read_components", "read_flows", "read_pairs", "read_panel", "read_places"]
__all__ += ["read_population", "read_register", "read_values", "write_table"]

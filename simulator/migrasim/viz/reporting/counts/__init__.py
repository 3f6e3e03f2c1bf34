"""The numbers of a report or workbook: sums within each replicate, and observed counts."""

"""Exhibits as Excel sheets: the numbers, and a native chart that follows them."""

from services.exports.excel.sheets import add_exhibit, add_record, add_sheet, workbook

__all__ = ["add_exhibit", "add_record", "add_sheet", "workbook"]

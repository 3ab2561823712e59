"""From bytes to cells: text, workbooks, headers, numbers and dates."""

//! Tables, as Markdown or as CSV.

use std::fmt;

pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { header: header.into_iter().map(|cell| cell.to_string()).collect(), rows: Vec::new() }
    }

    /// Cells that are missing at the end stay empty.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        let mut row = Vec::from_iter(cells);
        row.resize(self.header.len().max(row.len()), String::new());
        self.rows.push(row);
    }

    pub fn to_csv(&self) -> String {
        let line = |cells: &Vec<String>| {
            Vec::from_iter(cells.iter().map(|cell| csv_cell(cell))).join(",") + "\n"
        };
        [&self.header].into_iter().chain(&self.rows).map(line).collect()
    }
}

fn csv_cell(cell: &str) -> String {
    // A spreadsheet would run such text as a formula.
    let is_formula =
        cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    let text = if is_formula { format!("'{cell}") } else { cell.to_owned() };
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |cells: &[String]| {
            Vec::from_iter(cells.iter().map(|cell| cell.replace('|', "\\|"))).join(" | ")
        };
        writeln!(f, "| {} |\n|{}", line(&self.header), "---|".repeat(self.header.len()))?;
        self.rows.iter().try_for_each(|row| writeln!(f, "| {} |", line(row)))
    }
}

/// A measurement to three significant digits, or to its units if it has more.
pub fn figure(value: f64) -> String {
    let decimals = if value.is_normal() { 2.0 - value.abs().log10().floor() } else { 0.0 };
    format!("{value:.*}", decimals.max(0.0) as usize)
}

#[test]
fn text_in_csv_stays_text() {
    let mut table = Table::new(["a", "b", "c"]);
    table.row(["=1+1", "x,\"y\"", "-2.5"].map(String::from));
    assert_eq!(table.to_csv(), "a,b,c\n'=1+1,\"x,\"\"y\"\"\",-2.5\n");
}

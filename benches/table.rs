//! Prints the results as a Markdown table, each row as soon as it is measured.

use crate::engines::{Engine, Figures};

const NAME_WIDTH: usize = "geometric mean".len();

pub struct Row {
    pub name: &'static str,
    /// For each engine that has a version of the program. Native code on one worker comes first.
    pub figures: Vec<Option<Figures>>,
}

impl Row {
    /// The time of an engine divided by that of the first.
    pub fn ratio(&self, column: usize) -> Option<f64> {
        Some(self.figures[column].as_ref()?.run.seconds / self.figures[0].as_ref()?.run.seconds)
    }
}

pub struct Table {
    engines: Vec<Engine>,
    titles: Vec<String>,
    rows: Vec<Row>,
}

/// Two workers are shown by their gain, so that more is better for lfcc in every column.
fn shown_ratio(engine: Engine, ratio: f64) -> String {
    format!("{:.2}", if engine == Engine::TwoWorkers { 1.0 / ratio } else { ratio })
}

pub fn geometric_mean(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
    let count = logarithms.len() as f64;
    (count > 0.0).then(|| (logarithms.iter().sum::<f64>() / count).exp())
}

impl Table {
    pub fn begin(engines: &[Engine]) -> Table {
        let mut titles = Vec::new();
        for &engine in engines {
            titles.extend([format!("{} s", engine.name()), "   MB".to_owned()]);
            titles.extend(match engine {
                Engine::Native => None,
                Engine::TwoWorkers => Some("  gain".to_owned()),
                _ => Some(" ratio".to_owned()),
            });
        }
        let table = Table { engines: engines.to_vec(), titles, rows: Vec::new() };
        table.line("program", &table.titles);
        let rules: Vec<_> =
            table.titles.iter().map(|title| "-".repeat(title.len() - 1) + ":").collect();
        table.line(&"-".repeat(NAME_WIDTH), &rules);
        table
    }

    pub fn add(&mut self, row: Row) {
        let mut cells = Vec::new();
        for (column, (&engine, figures)) in self.engines.iter().zip(&row.figures).enumerate() {
            let usage = figures.as_ref().map(|figures| {
                [format!("{:.3}", figures.run.seconds), format!("{:.0}", figures.run.megabytes)]
            });
            cells.extend(usage.unwrap_or_default());
            cells.extend((column > 0).then(|| {
                row.ratio(column).map(|ratio| shown_ratio(engine, ratio)).unwrap_or_default()
            }));
        }
        self.line(row.name, &cells);
        self.rows.push(row);
    }

    pub fn end(self) -> Vec<Row> {
        let mut cells = vec![String::new(); 2];
        for (column, &engine) in self.engines.iter().enumerate().skip(1) {
            let mean = geometric_mean(self.rows.iter().filter_map(|row| row.ratio(column)));
            let mean = mean.map(|mean| shown_ratio(engine, mean)).unwrap_or_default();
            cells.extend([String::new(), String::new(), mean]);
        }
        self.line("geometric mean", &cells);
        let build = |column: usize| {
            self.rows.iter().filter_map(|row| row.figures[column].as_ref()?.build).sum::<f64>()
                / self.rows.len() as f64
        };
        print!("\nMean time to compile and link: lfcc {:.3} s", build(0));
        if let Some(klic) = self.engines.iter().position(|&engine| engine == Engine::Klic) {
            print!(", KLIC {:.3} s, ratio {:.2}", build(klic), build(klic) / build(0));
        }
        println!(".\n");
        self.rows
    }

    fn line(&self, name: &str, cells: &[String]) {
        print!("| {name:NAME_WIDTH$} |");
        for (cell, title) in cells.iter().zip(&self.titles) {
            print!(" {cell:>width$} |", width = title.len());
        }
        println!();
    }
}

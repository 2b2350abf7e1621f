//! Prints the results as a Markdown table, each row as soon as it is measured.

use crate::engines::{Engine, Figures};

const NAME_WIDTH: usize = "geometric mean".len();

pub struct Table {
    /// Native code comes first; the others are compared with it.
    engines: Vec<Engine>,
    titles: Vec<String>,
    /// For each row and engine, its time divided by that of native code.
    ratios: Vec<Vec<f64>>,
    /// For each engine, the seconds that all its builds took.
    builds: Vec<f64>,
}

impl Table {
    pub fn begin(engines: &[Engine]) -> Table {
        let mut titles = Vec::new();
        for engine in engines {
            titles.extend([format!("{} s", engine.name()), "peak MB".to_owned()]);
            titles.extend((*engine != Engine::Native).then(|| "/ native".to_owned()));
        }
        let builds = vec![0.0; engines.len()];
        let table = Table { engines: engines.to_vec(), titles, ratios: Vec::new(), builds };
        table.line("program", &table.titles);
        let rules: Vec<_> =
            table.titles.iter().map(|title| "-".repeat(title.len() - 1) + ":").collect();
        table.line(&"-".repeat(NAME_WIDTH), &rules);
        table
    }

    pub fn row(&mut self, name: &str, figures: &[Figures]) {
        let ratios: Vec<_> =
            figures.iter().map(|each| each.run.seconds / figures[0].run.seconds).collect();
        let mut cells = Vec::new();
        for (index, Figures { build, run }) in figures.iter().enumerate() {
            cells.extend([format!("{:.3}", run.seconds), format!("{:.1}", run.megabytes)]);
            cells.extend((index > 0).then(|| format!("{:.2}", ratios[index])));
            self.builds[index] += build.unwrap_or(0.0);
        }
        self.line(name, &cells);
        self.ratios.push(ratios);
    }

    pub fn end(self) {
        let rows = self.ratios.len() as f64;
        let mut cells = vec![String::new(); 2];
        for index in 1..self.engines.len() {
            let mean = (self.ratios.iter().map(|row| row[index].ln()).sum::<f64>() / rows).exp();
            cells.extend([String::new(), String::new(), format!("{mean:.2}")]);
        }
        if self.engines.len() > 1 {
            self.line("geometric mean", &cells);
            println!("\nA ratio above 1 means that native code is faster.");
        }
        print!("\nMean time to compile and link: lfcc {:.3} s", self.builds[0] / rows);
        if let Some(klic) = self.engines.iter().position(|&engine| engine == Engine::Klic) {
            let seconds = self.builds[klic];
            print!(", KLIC {:.3} s, ratio {:.2}", seconds / rows, seconds / self.builds[0]);
        }
        println!(".");
    }

    fn line(&self, name: &str, cells: &[String]) {
        print!("| {name:NAME_WIDTH$} |");
        for (cell, title) in cells.iter().zip(&self.titles) {
            print!(" {cell:>width$} |", width = title.len());
        }
        println!();
    }
}

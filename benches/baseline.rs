//! Times another lfcc beside this one, to show what a change costs at run time and at compile time.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::engines::Engine;
use crate::{Program, Result, measure, scaling, table};

/// The baseline, then the lfcc that is judged. They take turns at everything.
pub type Compilers<'a> = [&'a Path; 2];

/// A name, and for each column the median seconds of both compilers.
type Row = (String, Vec<[f64; 2]>);

pub fn report_programs(programs: &[&Program], compilers: Compilers, repeats: u32) -> Result<()> {
    let mut rows = Vec::new();
    for program in programs {
        let times = time_program(program, compilers, repeats);
        let times = times.map_err(|fault| format!("{}: {fault}", program.name))?;
        rows.push((program.name.to_owned(), times));
    }
    print(&["1 worker", "2 workers", "compile"], &rows);
    Ok(())
}

pub fn report_large_sources(compilers: Compilers, repeats: u32) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let mut rows = Vec::new();
    for (name, source) in scaling::SOURCES {
        for size in scaling::SIZES {
            fs::write(scratch.path().join("program.lf"), source(size))?;
            let times = medians(repeats, |side| {
                let mut lfcc = Command::new(compilers[side]);
                Ok(measure::run(lfcc.arg("program.lf").current_dir(&scratch))?.0.seconds)
            })?;
            rows.push((format!("{name}, {size} clauses"), vec![times]));
        }
    }
    print(&["compile"], &rows);
    Ok(())
}

fn time_program(program: &Program, compilers: Compilers, repeats: u32) -> Result<Vec<[f64; 2]>> {
    let prepare = |engine: Engine, side: usize| engine.prepare_lfcc(compilers[side], program);
    let mut times = Vec::new();
    for engine in [Engine::Native, Engine::TwoWorkers] {
        let mut trials = [prepare(engine, 0)?, prepare(engine, 1)?];
        for _ in 0..repeats {
            trials.iter_mut().try_for_each(|trial| trial.run())?;
        }
        times.push(trials.map(|trial| trial.figures().expect("it has run").run.seconds));
    }
    times.push(medians(repeats, |side| {
        Ok(prepare(Engine::Native, side)?.build.expect("native code is built"))
    })?);
    Ok(times)
}

fn medians(repeats: u32, time: impl Fn(usize) -> Result<f64>) -> Result<[f64; 2]> {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..repeats {
        for (side, so_far) in times.iter_mut().enumerate() {
            so_far.push(time(side)?);
        }
    }
    Ok(times.map(|mut seconds| {
        seconds.sort_by(f64::total_cmp);
        seconds[seconds.len() / 2]
    }))
}

/// A ratio above 1 means that lfcc is slower than the baseline.
fn print(columns: &[&str], rows: &[Row]) {
    if rows.is_empty() {
        return;
    }
    print!("| program |");
    columns.iter().for_each(|title| print!(" {title}: baseline s | lfcc s | ratio |"));
    println!("\n| --- |{}", " --: |".repeat(3 * columns.len()));
    for (name, times) in rows {
        print!("| {name} |");
        times.iter().for_each(|[old, new]| print!(" {old:.3} | {new:.3} | {:.2} |", new / old));
        println!();
    }
    print!("| geometric mean |");
    for column in 0..columns.len() {
        let ratios = rows.iter().map(|(_, times)| times[column][1] / times[column][0]);
        print!(" | | {:.2} |", table::geometric_mean(ratios).unwrap_or_default());
    }
    println!("\n");
}

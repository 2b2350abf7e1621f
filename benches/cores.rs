//! What a second worker gains, beside what the machine's second core can give at that moment.
//!
//! Virtual cores may be two threads of one real core, or share theirs with other tenants. Two copies of
//! a program that run at once on one worker each have nothing to coordinate, so their gain shows that.

use std::path::Path;

use crate::engines::{Engine, Trial};
use crate::table::{self, Row};
use crate::{Program, Result};

/// The programs that have work for a second core throughout.
const PARALLEL: [&str; 4] = ["fib", "tak", "queens", "mandel"];

/// Each of them also runs as a job.
const AS_JOB: &str = "call(bench(R), _, _)";

fn run_at_once([first, second]: &mut [Trial; 2]) -> Result<()> {
    std::thread::scope(|scope| {
        let other = scope.spawn(|| second.run().map_err(|fault| fault.to_string()));
        first.run()?;
        Ok(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
    })
}

fn seconds(trial: &Trial) -> Result<f64> {
    Ok(trial.figures().ok_or("a program has not run")?.run.seconds)
}

pub fn report(programs: &[Program], lfcc: &Path, repeats: u32) -> Result<()> {
    println!("| cores | 1 worker s | gain of 2 workers | gain of 2 copies |");
    println!("| --- | --: | --: | --: |");
    let plain = programs.iter().filter(|program| PARALLEL.contains(&program.name));
    let jobs = plain.clone().map(|program| Program { goal: Some(AS_JOB), ..program.clone() });
    for program in plain.cloned().chain(jobs) {
        let prepare = |engine: Engine| engine.prepare_lfcc(lfcc, &program);
        let (mut one, mut two) = (prepare(Engine::Native)?, prepare(Engine::TwoWorkers)?);
        let mut copies = [prepare(Engine::Native)?, prepare(Engine::Native)?];
        // Each follows a spell on one core, after which a host may have moved the other.
        for _ in 0..repeats {
            one.run()?;
            two.run()?;
            one.run()?;
            run_at_once(&mut copies)?;
        }
        let alone = seconds(&one)?;
        let of_workers = alone / seconds(&two)?;
        let of_copies = alone / seconds(&copies[0])? + alone / seconds(&copies[1])?;
        let place = if program.goal == Some(AS_JOB) { " in `call/3`" } else { "" };
        println!("| {}{place} | {alone:.3} | {of_workers:.2} | {of_copies:.2} |", program.name);
    }
    println!();
    Ok(())
}

/// The gain of two workers, whose column is the second, over the rows of all the tables.
pub fn summarise(rows: &[Row]) {
    let gains = || rows.iter().filter_map(|row| Some((1.0 / row.ratio(1)?, row.name)));
    let by_gain = |first: &(f64, &str), second: &(f64, &str)| first.0.total_cmp(&second.0);
    if let Some(mean) = table::geometric_mean(gains().map(|(gain, _)| gain))
        && let Some((least, loser)) = gains().min_by(by_gain)
        && let Some((most, winner)) = gains().max_by(by_gain)
    {
        println!(
            "Gain of a second core over all {} programs: {mean:.2} in geometric mean, \
             from {least:.2} on {loser} to {most:.2} on {winner}.\n",
            rows.len()
        );
    }
}

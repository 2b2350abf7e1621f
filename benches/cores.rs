//! What a second worker gains, beside what the machine's second core can give at that moment.
//!
//! Virtual cores may be two threads of one real core, or share theirs with other tenants. Two copies of
//! a program that run at once on one worker each have nothing to coordinate, so their gain shows that.

use std::path::Path;

use crate::engines::{Engine, Trial};
use crate::{Program, Result};

/// The programs that have work for a second core throughout.
const PARALLEL: [&str; 3] = ["fib", "tak", "queens"];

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
    for program in programs.iter().filter(|program| PARALLEL.contains(&program.name)) {
        let prepare = |engine: Engine| engine.prepare_lfcc(lfcc, program);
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
        println!("| {} | {alone:.3} | {of_workers:.2} | {of_copies:.2} |", program.name);
    }
    println!();
    Ok(())
}

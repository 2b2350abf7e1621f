//! How the time to compile and link grows with the source.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{Result, measure};

/// Makes a program of that many clauses.
type Source = fn(usize) -> String;

pub const SIZES: [usize; 2] = [1000, 10_000];
pub const SOURCES: [(&str, Source); 2] =
    [("many relations", many_relations), ("one relation", one_table)];

/// A chain of list-walking relations of two clauses each.
fn many_relations(clauses: usize) -> String {
    let count = clauses / 2;
    let relation = |n: usize| {
        let next = (n + 1) % count;
        format!(
            "p{n}([], V) :- V = [].\np{n}([X|T], V) :- X > 0 | Y := X + {n}, V = [Y|W], p{next}(T, W).\n"
        )
    };
    "main :- p0([1, 2], V), writeln(V).\n".to_owned()
        + &(0..count).map(relation).collect::<String>()
}

fn one_table(clauses: usize) -> String {
    let clause = |n: usize| format!("t(k{n}, X, V) :- X > 0 | Y := X + {n}, V = v(Y).\n");
    "main :- t(k7, 1, V), writeln(V).\n".to_owned() + &(0..clauses).map(clause).collect::<String>()
}

pub fn report(lfcc: &Path, repeats: u32) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let [small, large] = SIZES;
    println!(
        "| compile and link | {small} clauses s | {large} clauses s | ratio |\n| --- | --: | --: | --: |"
    );
    for (name, source) in SOURCES {
        let mut seconds = [f64::INFINITY; 2];
        for (best, size) in seconds.iter_mut().zip(SIZES) {
            fs::write(scratch.path().join("program.lf"), source(size))?;
            for _ in 0..repeats {
                *best = best.min(
                    measure::run(Command::new(lfcc).arg("program.lf").current_dir(&scratch))?
                        .0
                        .seconds,
                );
            }
        }
        println!(
            "| {name} | {:.2} | {:.2} | {:.1} |",
            seconds[0],
            seconds[1],
            seconds[1] / seconds[0]
        );
    }
    Ok(())
}

//! An interpreter of lingua franca clauses: the oracle for the compiler, and the baseline for its speed.
//!
//! It shares the runtime with compiled programs and nothing else. There is no mode analysis and no
//! indexing: clauses are tried, and body goals run, in the order of the text.
//!
//! | module | purpose |
//! | --- | --- |
//! | `code` | the clauses in the form that runs |
//! | `prepare` | makes that form from a [`Program`] |
//! | `reduce` | runs goals and bodies |
//! | `select` | chooses the clause that a call commits to |
//! | `attempt` | tries the head and the flat guard of one clause |
//! | `race` | runs the deep guards of a group against each other |
//! | `sequence` | runs sequences and boxes |
//! | `sites` | keeps track of calls for reports |

mod attempt;
mod code;
mod prepare;
mod race;
mod reduce;
mod select;
mod sequence;
mod sites;

use std::ffi::OsString;

use lfcc_frontend::program::Program;
use lfcc_rt::Image;

/// Runs a program that has no errors, and gives its exit status. The program is never freed, because
/// goal records point into it.
pub fn run(mut program: Program, arguments: Vec<OsString>) -> u8 {
    let entry = prepare::program(&mut program);
    let program: &'static Program = Box::leak(Box::new(program));
    let operators = program.operators.iter().flat_map(|operator| {
        [operator.priority.to_string().leak(), &*operator.kind, program.atoms.name(operator.name)]
    });
    let image = Image {
        statics: 0,
        entry,
        atoms: program.atoms.names().collect(),
        files: program.sources.files().iter().map(|file| file.name.as_str()).collect(),
        answers: program.entry.answers.iter().map(String::as_str).collect(),
        operators: operators.collect(),
        arguments,
    };
    // SAFETY: the interpreter's stacks are empty between goals, and it keeps no view across a primitive.
    unsafe { lfcc_rt::run(image) }
}

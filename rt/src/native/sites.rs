//! Finds the tables of a compiled program, and reads its native stack.

use lfcc_abi::layout::ProgramInfo;
use lfcc_abi::services::park;
use lfcc_abi::sites::{Innermost, Return, Table};
use lfcc_rt_builtins::sites;
use lfcc_rt_core::{Goal, Term, Trusted, Worker, compiled};
use rustc_hash::FxHashMap;

fn rows<T>(table: &'static Table<T>) -> &'static [Trusted<T>] {
    // SAFETY: the code generator emits that many rows there, as `lfcc_abi::sites` describes them.
    unsafe { Trusted::rows(std::slice::from_raw_parts(table.start, table.length)) }
}

fn program(worker: &Worker) -> &'static ProgramInfo {
    // SAFETY: only the services of compiled code come here, and they run with its statics.
    unsafe { &*(compiled::statics(worker) as *const ProgramInfo) }
}

/// No clause matches. `reason` is as [`park::failure_in`] says.
#[cold]
#[inline(never)]
pub(crate) fn fail_call(worker: &mut Worker, goal: Goal, reason: u64) {
    let program = program(worker);
    let innermost =
        || park::innermost(reason).unwrap_or_else(|| walk(rows(&program.returns), reason));
    sites::fail_call(worker, goal, rows(&program.calls), innermost);
}

/// The first return address that stands for something, from a frame of compiled code outwards.
fn walk(returns: &[Trusted<Return>], mut frame: u64) -> Innermost {
    let address = |row: &Return| row.function as u64 + u64::from(row.offset);
    let known: FxHashMap<u64, u32> =
        returns.iter().map(|row| (address(row), row.innermost)).collect();
    loop {
        // SAFETY: every compiled function keeps its caller's frame pointer and its return address at
        // its own frame pointer. The outermost one resumes a goal, and its call is in the table.
        let [outer, address] = unsafe { *(frame as *const [u64; 2]) };
        if let Some(&code) = known.get(&address) {
            return Innermost::decode(code);
        }
        frame = outer;
    }
}

/// The two sides have not unified, and the second is what one of these outputs returned.
pub(crate) fn fail_output(
    worker: &mut Worker,
    goal: Goal,
    outputs: impl Iterator<Item = u64>,
    sides: [Term; 2],
) {
    sites::fail_output(worker, goal, rows(&program(worker).binders), outputs, sides);
}

//! Translation between GHC, Parlog and the lingua franca, on surface clauses.
//!
//! | step | section of the paper |
//! | --- | --- |
//! | `outputs` | 6.1: output arguments become unifications in the body |
//! | `one_way` | Parlog's `<=` becomes `=>` |
//! | `head_match` | 6.2: the head match becomes a `=>` in the guard |
//! | `sequences` | 6.3, for printing: `&` becomes `wait/3` |
//! | `wards` | 6.6.2, for printing: a GHC guard goes inside `ward/3` and `satisfy/2` |
//! | `synchronisation` | 6.6, for compiling: a GHC guard only matches, and the rest is warded |
//!
//! KL1 is read as flat GHC, and `builtins` finds the predicates that it may call without a module.

mod binders;
mod builtins;
mod head_match;
mod one_way;
mod outputs;
mod printed;
mod scope;
mod sequences;
mod synchronisation;
pub(crate) mod variables;
mod wards;
mod write_term;
mod write_unit;

use rustc_hash::FxHashMap;

use crate::Dialect;
use crate::prolog::Embedded;
use crate::surface::{Clause, Key, Mode, Query, Unit};
pub use printed::{Translation, translate};
pub(crate) use scope::Scope;
use variables::Names;

/// Which of the two forms of a translation to make.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// The cheapest to run.
    Compiled,
    /// The paper's, from which the original can be recovered.
    Printed,
}

/// Whether each argument of each declared relation is an output.
type Modes = FxHashMap<Key, Vec<bool>>;

fn modes_by_key(modes: &[Mode]) -> Modes {
    modes.iter().map(|mode| (mode.key(), mode.outputs.clone())).collect()
}

/// Makes the guard of a clause that stands for an arm of a conditional obey GHC's rule.
pub(crate) fn protect_condition(clause: &mut Clause, scope: &Scope) {
    one_way::turn(clause, scope);
    synchronisation::protect_caller(clause, scope, &mut Names::of(clause));
}

/// Rewrites GHC, Parlog and KL1 clauses to the lingua franca. Sequential conjunctions stay.
pub(crate) fn for_compiling(
    units: &mut [Unit],
    query: Option<&mut Query>,
    library: &[Unit],
    prolog: &Embedded,
) {
    if units.iter().all(|unit| unit.dialect == Dialect::Lf) {
        return;
    }
    let scope = Scope::of(units).with_prolog(prolog);
    let builtins = builtins::Builtins::new(&scope, library, prolog);
    if let Some(query) = query.filter(|_| units[0].dialect == Dialect::Kl1) {
        builtins.qualify(&mut query.goals, &query.module);
    }
    for unit in units.iter_mut().filter(|unit| !matches!(unit.dialect, Dialect::Lf | Dialect::Akl))
    {
        let modes = modes_by_key(&unit.modes);
        for clause in &mut unit.clauses {
            let mut names = Names::of(clause);
            one_way::turn(clause, &scope);
            if unit.dialect == Dialect::Kl1 {
                synchronisation::protect_caller(clause, &scope, &mut names);
                builtins.qualify(&mut clause.body, &clause.module);
                // KLIC does not look at a guard while the head waits.
                continue;
            } else if unit.dialect == Dialect::Ghc {
                synchronisation::protect_caller(clause, &scope, &mut names);
            } else if let Some(mode) = modes.get(&clause.key()) {
                outputs::move_to_body(clause, mode, Form::Compiled, &mut names);
            }
            if head_match::matters(clause, &scope, Form::Compiled) {
                head_match::move_to_guard(clause, &mut names);
            }
        }
    }
}

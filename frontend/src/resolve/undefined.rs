//! Explains a call of a relation that is defined nowhere, with the nearest one that is.

use lfcc_syntax::spelling::quote_atom;
use rustc_hash::FxHashMap;

use super::control::Call;
use super::definitions::{Caller, Definitions};
use super::reflection::public_goals;
use crate::diagnostic::Diagnostic;
use crate::surface::Indicator;

/// Each search looks at every relation, so their number is bounded to keep the whole linear.
const MAX_SEARCHES: usize = 100;
/// Comparing two names takes quadratic time, and nobody types a longer one.
const MAX_NAME_LENGTH: usize = 100;

#[derive(Default)]
pub struct Undefined {
    /// By module, name and arity.
    advice: FxHashMap<(String, String, usize), Option<String>>,
}

impl Undefined {
    /// Gives nothing where an error that is already reported may be the cause.
    pub fn explain(
        &mut self,
        goal: Call<'_>,
        caller: Caller<'_>,
        definitions: &Definitions<'_>,
    ) -> Option<Diagnostic> {
        let indicator = goal.indicator();
        if definitions.is_damaged(indicator.name) {
            return None;
        }
        let error = |message: String| Diagnostic::error(message, goal.span);
        let error = match goal.module {
            Some(module) if !definitions.is_module(module) => {
                error(format!("unknown module `{}`", quote_atom(module)))
                    .with_help("name the file that declares it on the command line")
            }
            Some(module) => {
                error(format!("undefined relation `{}:{indicator}`", quote_atom(module)))
            }
            None => error(format!("undefined relation `{indicator}`")),
        };
        let module = goal.module.unwrap_or(caller.module);
        let key = (module.to_owned(), indicator.name.to_owned(), indicator.arity);
        if self.advice.len() < MAX_SEARCHES {
            let search = || advise(indicator, Caller { module, ..caller }, definitions);
            self.advice.entry(key.clone()).or_insert_with(search);
        }
        let advice = self.advice.get(&key).cloned().flatten();
        Some(Diagnostic { help: advice.or(error.help), ..error })
    }
}

fn advise(
    wanted: Indicator<'_>,
    caller: Caller<'_>,
    definitions: &Definitions<'_>,
) -> Option<String> {
    let mut first_clauses = definitions.user_relations();
    if let Some(elsewhere) = first_clauses.find(|clause| clause.head.indicator() == wanted) {
        return Some(format!("did you mean `{}:{wanted}`?", quote_atom(&elsewhere.module)));
    } else if wanted.name == "\\+" {
        return Some(
            "put the goal in a guard, and the other case in a clause after `;`".to_owned(),
        );
    } else if !definitions.is_module(caller.module) {
        return None;
    }
    let relations = definitions.all.iter().map(|definition| definition.clauses[0].head.indicator());
    let visible = relations
        .chain(public_goals(std::iter::empty()))
        .filter(|&candidate| definitions.find(caller, None, candidate).is_some());
    let nearest = nearest(wanted, visible)?;
    Some(format!("did you mean `{nearest}`?"))
}

/// The same name with another arity, or else a name with at most a third of its letters changed.
pub fn nearest<'a>(
    wanted: Indicator<'_>,
    candidates: impl Iterator<Item = Indicator<'a>>,
) -> Option<Indicator<'a>> {
    if wanted.name.len() > MAX_NAME_LENGTH {
        return None;
    }
    let length = wanted.name.chars().count();
    let allowed = length / 3;
    candidates
        .filter(|candidate| candidate.name.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(wanted.name, candidate.name), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, candidate)| (distance, candidate.arity.abs_diff(wanted.arity)))
        .map(|(_, candidate)| candidate)
}

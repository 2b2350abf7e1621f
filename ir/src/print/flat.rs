//! Flat relations, for `--emit flat`.

use super::{Speller, box_flags, commas, slot};
use crate::flat::{Clause, Goal, GoalKind, Relation, Search, Test};

struct Printer<'a> {
    speller: Speller<'a>,
    relations: &'a [Relation],
}

pub(crate) fn relations(relations: &[Relation], speller: Speller<'_>) -> String {
    let printer = Printer { speller, relations };
    let relation = |relation: &Relation| {
        let clause = |(index, clause)| printer.clause(clause, index == 0);
        let clauses: String = relation.clauses.iter().enumerate().map(clause).collect();
        format!("relation {}\n{clauses}", relation.origin.symbol)
    };
    relations.iter().map(relation).collect::<Vec<_>>().join("\n")
}

impl Printer<'_> {
    fn clause(&self, clause: &Clause, is_first: bool) -> String {
        let search = match clause.search {
            Search::Parallel => "",
            Search::Sequential if is_first => "",
            Search::Sequential => "otherwise ",
            Search::WhenWaiting => "when waiting ",
        };
        let argument = |(index, pattern)| {
            let alias = clause
                .aliases
                .iter()
                .find(|alias| alias.0 == index)
                .map(|alias| slot(&alias.1) + " as ");
            alias.unwrap_or_default() + &self.speller.term(pattern)
        };
        let or_true = |goals: String| if goals.is_empty() { "true".to_owned() } else { goals };
        let guard = or_true(commas(&clause.guard, |(test, _)| self.test(test)));
        let body = or_true(commas(&clause.body, |goal| self.goal(goal)));
        format!(
            "  {search}({}) :- {guard} | {body}\n",
            commas(clause.head.iter().enumerate(), argument)
        )
    }

    fn test(&self, test: &Test) -> String {
        let speller = self.speller;
        match test {
            Test::Fresh(variable) => format!("fresh {}", slot(variable)),
            Test::Define(variable, term) => format!("{} = {}", slot(variable), speller.term(term)),
            Test::Evaluate(variable, term) => {
                format!("{} := {}", slot(variable), speller.term(term))
            }
            Test::Match(term, pattern) => {
                format!("{} matches {}", speller.term(term), speller.term(pattern))
            }
            Test::Primitive(primitive, arguments) => {
                format!("{}({})", primitive.name(), speller.terms(arguments))
            }
        }
    }

    fn goal(&self, goal: &Goal) -> String {
        let call = |name: &str, arguments| format!("{name}({})", self.speller.terms(arguments));
        match &goal.kind {
            GoalKind::Call(callee, arguments) => {
                call(&self.relations[callee.index()].origin.symbol, arguments)
            }
            GoalKind::Primitive(primitive, arguments) => call(primitive.name(), arguments),
            GoalKind::Box { flags, goals, outcome } => {
                format!(
                    "{} = box {} ({})",
                    slot(outcome),
                    box_flags(*flags),
                    commas(goals, |goal| self.goal(goal))
                )
            }
        }
    }
}

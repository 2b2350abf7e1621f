//! Splits a guard into the goals that can be decided on the spot and those that need a box.
//!
//! Calls of relations and primitives with effects are *deep*. So is a primitive that depends on one:
//! it shares with a deep goal a variable that neither the head nor the flat goals define. In
//! `N > 0, M := N - 1, down(M, E), E > 3` the first two goals are flat and the last two are deep.

use lfcc_abi::{Class, Primitive};

use crate::program::{Clause, Goal, GoalKind, Term, Variable};

/// Both parts keep the order of the text.
pub struct Guard<'a> {
    /// Primitives without effects, which run before the deep goals start.
    pub flat: Vec<&'a Goal>,
    pub deep: Vec<&'a Goal>,
}

/// Takes time linear in the size of the clause.
pub fn split(clause: &Clause) -> Guard<'_> {
    let mut is_deep: Vec<bool> = clause.guard.iter().map(needs_box).collect();
    if is_deep.contains(&true) {
        add_dependants(clause, &mut is_deep);
    }
    let mut guard = Guard { flat: Vec::new(), deep: Vec::new() };
    for (goal, is_deep) in clause.guard.iter().zip(is_deep) {
        if is_deep { &mut guard.deep } else { &mut guard.flat }.push(goal);
    }
    guard
}

fn needs_box(goal: &Goal) -> bool {
    match goal.kind {
        GoalKind::Call(..) | GoalKind::Sequence(_) | GoalKind::Box { .. } => true,
        GoalKind::Primitive(primitive, _) => primitive.class() == Class::Effect,
    }
}

fn for_each_variable(terms: &[Term], mut visit: impl FnMut(Variable)) {
    terms.iter().for_each(|term| term.for_each_variable(&mut visit));
}

/// Marks the goals that undefined variables connect to a marked one.
fn add_dependants(clause: &Clause, is_deep: &mut [bool]) {
    let defined = defined_variables(clause);
    let mut users: Vec<Vec<usize>> = vec![Vec::new(); defined.len()];
    for (index, goal) in clause.guard.iter().enumerate() {
        goal.for_each_variable(&mut |variable| {
            if !defined[variable.index()] {
                users[variable.index()].push(index);
            }
        });
    }
    let mut pending: Vec<usize> = (0..is_deep.len()).filter(|&index| is_deep[index]).collect();
    while let Some(index) = pending.pop() {
        clause.guard[index].for_each_variable(&mut |variable| {
            for user in std::mem::take(&mut users[variable.index()]) {
                if !std::mem::replace(&mut is_deep[user], true) {
                    pending.push(user);
                }
            }
        });
    }
}

/// Each set of argument positions from which a primitive computes all its other arguments.
/// `functor(T, f, 2)` does not define `T`, since a deep goal may have to fill in its arguments.
fn input_modes(primitive: Primitive) -> Vec<Vec<usize>> {
    match primitive {
        _ if primitive.class() != Class::Binding => Vec::new(),
        Primitive::Melt => Vec::new(),
        Primitive::Functor => vec![vec![0]],
        Primitive::Arg => vec![vec![0, 1]],
        _ if primitive.is_function() => vec![primitive.inputs().collect()],
        _ => (primitive.binds().iter())
            .map(|output| (0..primitive.arity()).filter(|input| input != output).collect())
            .collect(),
    }
}

/// For each variable, whether it is in the head or the guard's primitives compute it from the head.
fn defined_variables(clause: &Clause) -> Vec<bool> {
    /// Defines the variables of `arguments` once no occurrence of an input is `missing`.
    struct Rule<'a> {
        arguments: &'a [Term],
        missing: usize,
    }

    let mut rules = vec![Rule { arguments: &clause.head, missing: 0 }];
    let mut readers: Vec<Vec<usize>> = vec![Vec::new(); clause.variables.len()];
    for goal in &clause.guard {
        let GoalKind::Primitive(primitive, arguments) = &goal.kind else { continue };
        for inputs in input_modes(*primitive) {
            let mut missing = 0;
            for input in inputs {
                arguments[input].for_each_variable(&mut |variable| {
                    readers[variable.index()].push(rules.len());
                    missing += 1;
                });
            }
            rules.push(Rule { arguments, missing });
        }
    }

    let mut defined = vec![false; clause.variables.len()];
    let mut ready: Vec<usize> = (0..rules.len()).filter(|&rule| rules[rule].missing == 0).collect();
    while let Some(rule) = ready.pop() {
        for_each_variable(rules[rule].arguments, |variable| {
            defined[variable.index()] = true;
            for reader in std::mem::take(&mut readers[variable.index()]) {
                rules[reader].missing -= 1;
                if rules[reader].missing == 0 {
                    ready.push(reader);
                }
            }
        });
    }
    defined
}

#[cfg(test)]
mod tests {
    use crate::{Dialect, Input, Options, load};

    /// The text of the deep goals of a guard in a clause with the head `p(N, L)`.
    fn deep(guard: &str) -> Vec<String> {
        let text = format!("p(N, L) :- {guard} | true.\nq(_).\nq(_, _).\n");
        let input = Input { name: "test.lf".to_owned(), text: text.clone(), dialect: Dialect::Lf };
        let program = load(vec![input], &Options::default()).program;
        let relation = program.relations.iter().find(|it| program.atoms.name(it.name) == "p");
        let clause = &relation.unwrap().groups[0][0];
        let guard = super::split(clause);
        assert_eq!(guard.flat.len() + guard.deep.len(), clause.guard.len());
        let spans = guard.deep.iter().map(|goal| goal.span);
        spans.map(|span| text[span.start as usize..span.end as usize].to_owned()).collect()
    }

    #[test]
    fn primitives_alone_are_flat() {
        assert!(deep("M > 0, M := N - 1, X = Y").is_empty());
    }

    #[test]
    fn effects_are_deep() {
        assert_eq!(deep("N > 0, read(X), X > N"), ["read(X)", "X > N"]);
    }

    #[test]
    fn the_inputs_of_a_call_are_flat_in_any_order() {
        assert_eq!(deep("N > 0, M := N - 1, q(M, E), E > 3"), ["q(M, E)", "E > 3"]);
        assert_eq!(deep("q(K), K > 0, K is H + 1, L = [H|_]"), ["q(K)"]);
        assert_eq!(deep("arg(N, L, A), functor(A, F, _), q(F)"), ["q(F)"]);
    }

    #[test]
    fn dependence_on_a_call_is_transitive() {
        assert_eq!(deep("B > 0, B := A + N, N > 0, q(A)"), ["B > 0", "B := A + N", "q(A)"]);
        assert_eq!(deep("T = f(A), q(A), ground(T)"), ["T = f(A)", "q(A)", "ground(T)"]);
        assert_eq!(deep("functor(T, f, 1), q(T), ground(T)").len(), 3);
    }
}

//! Small questions about terms.

use crate::{Term, Variable};

/// Each occurrence of a variable, from left to right.
pub fn variables_of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<Variable> {
    let mut found = Vec::new();
    for term in terms {
        term.for_each_variable(&mut |variable| found.push(variable));
    }
    found
}

pub fn is_ground(term: &Term) -> bool {
    match term {
        Term::Variable(_) => false,
        Term::Constant(_) => true,
        Term::Compound(_, arguments) => arguments.iter().all(is_ground),
        Term::List(elements, tail) => is_ground(tail) && elements.iter().all(is_ground),
    }
}

pub(crate) fn as_variable(term: &Term) -> Option<Variable> {
    match term {
        Term::Variable(variable) => Some(*variable),
        _ => None,
    }
}

/// The heap words of a term's own lists and structures, or `limit` if there are at least that many.
pub(crate) fn words_up_to(term: &Term, limit: usize) -> usize {
    let (top, parts, tail) = match term {
        Term::Variable(_) | Term::Constant(_) => return 0,
        Term::Compound(_, arguments) => (1 + arguments.len(), arguments, None),
        Term::List(elements, tail) => (2 * elements.len(), elements, Some(&**tail)),
    };
    let mut words = top;
    for part in parts.iter().chain(tail) {
        if words >= limit {
            break;
        }
        words += words_up_to(part, limit - words);
    }
    words.min(limit)
}

/// Rebuilds a term from the top, putting what `replace` gives in place of the parts that it knows.
pub fn rewrite(term: &Term, replace: &mut impl FnMut(&Term) -> Option<Term>) -> Term {
    replace(term).unwrap_or_else(|| match term {
        Term::Variable(_) | Term::Constant(_) => term.clone(),
        Term::Compound(name, arguments) => Term::Compound(
            *name,
            arguments.iter().map(|argument| rewrite(argument, replace)).collect(),
        ),
        Term::List(elements, tail) => {
            let elements = elements.iter().map(|element| rewrite(element, replace)).collect();
            Term::list(elements, rewrite(tail, replace))
        }
    })
}

/// Whether no term matches both patterns.
pub(crate) fn are_disjoint(left: &Term, right: &Term) -> bool {
    let any = |left: &[Term], right: &[Term]| {
        left.iter().zip(right).any(|(left, right)| are_disjoint(left, right))
    };
    match (left, right) {
        (Term::Variable(_), _) | (_, Term::Variable(_)) => false,
        (Term::Compound(name, left), Term::Compound(other, right)) => {
            name != other || left.len() != right.len() || any(left, right)
        }
        (Term::List(left, left_tail), Term::List(right, right_tail)) => {
            let is_constant = |tail: &Term| matches!(tail, Term::Constant(_));
            any(left, right)
                || match left.len().cmp(&right.len()) {
                    std::cmp::Ordering::Equal => are_disjoint(left_tail, right_tail),
                    std::cmp::Ordering::Less => is_constant(left_tail),
                    std::cmp::Ordering::Greater => is_constant(right_tail),
                }
        }
        _ => left != right,
    }
}

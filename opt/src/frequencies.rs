//! A guess at which structures are common: those that the program builds in many places.

use lfcc_ir::procedure::{Shape, Step};
use lfcc_ir::{Module, Term};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Frequencies(FxHashMap<Shape, u32>);

impl Frequencies {
    pub(crate) fn of(module: &Module<'_>) -> Frequencies {
        let mut unvisited: Vec<&Term> = Vec::new();
        for body in module.procedures.iter().flat_map(|procedure| &procedure.bodies) {
            unvisited.extend(body.results.iter().flatten());
            unvisited.extend(body.tail.iter().flat_map(|tail| &tail.inputs));
            for (step, _) in &body.steps {
                match step {
                    Step::Define(_, term) => unvisited.push(term),
                    Step::Unify(left, right) => unvisited.extend([left, right]),
                    Step::Call { inputs, .. } => unvisited.extend(inputs),
                    _ => {}
                }
            }
        }
        let mut counts = FxHashMap::default();
        while let Some(term) = unvisited.pop() {
            match term {
                Term::Compound(name, arguments) => {
                    *counts.entry(Shape::Structure(*name, arguments.len())).or_default() += 1;
                    unvisited.extend(arguments);
                }
                Term::List(elements, tail) => unvisited.extend(elements.iter().chain([&**tail])),
                Term::Variable(_) | Term::Constant(_) => {}
            }
        }
        Frequencies(counts)
    }

    pub(crate) fn get(&self, shape: Shape) -> u32 {
        self.0.get(&shape).copied().unwrap_or(0)
    }
}

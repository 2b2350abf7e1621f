//! Procedures, for `--emit trees`. Nodes are `n0`, `n1` and so on.

use std::fmt::{self, Display, Formatter};

use super::{Speller, box_flags, commas, slot};
use crate::procedure::{Body, Destination, Kinds, Module, Node, Procedure, Step, in_order};
use crate::{RelationId, Term};

impl Display for Module<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for (index, procedure) in self.procedures.iter().enumerate() {
            if index > 0 {
                writeln!(out)?;
            }
            self.procedure(out, procedure)?;
        }
        Ok(())
    }
}

impl Module<'_> {
    pub fn speller(&self) -> Speller<'_> {
        Speller(&self.program.atoms)
    }

    fn procedure(&self, out: &mut Formatter<'_>, procedure: &Procedure) -> fmt::Result {
        let argument = |(index, &output): (usize, &bool)| {
            if output { "out".to_owned() } else { format!("v{index}") }
        };
        writeln!(
            out,
            "procedure {}({})",
            procedure.origin.symbol,
            commas(procedure.outputs.iter().enumerate(), argument)
        )?;
        if let Some(piece) = procedure.piece.as_ref().filter(|piece| !piece.slots.is_empty()) {
            writeln!(out, "  also takes {}", commas(&piece.slots, slot))?;
        }
        let order = in_order(&procedure.tree);
        let mut numbers = vec![0; procedure.tree.len()];
        order.iter().enumerate().for_each(|(number, &node)| numbers[node] = number);
        for &node in &order {
            writeln!(out, "  n{}: {}", numbers[node], self.node(&procedure.tree[node], &numbers))?;
        }
        for (index, body) in procedure.bodies.iter().enumerate() {
            writeln!(out, "  body {index}:{}", if body.is_cold { " cold" } else { "" })?;
            self.body(out, body)?;
        }
        Ok(())
    }

    fn node(&self, node: &Node, numbers: &[usize]) -> String {
        let edges = |names: &[&str]| {
            let successors = node.successors();
            let named = names.iter().zip(&successors[successors.len() - names.len()..]);
            commas(named, |(name, &next)| format!("{name} n{}", numbers[next]))
        };
        let waits = |keep: &bool| if *keep { "also wait" } else { "wait" };
        match node {
            Node::Commit(body) => format!("commit {body}"),
            Node::Fail => "fail".to_owned(),
            Node::Suspend(None) => "suspend on the noted".to_owned(),
            Node::Suspend(Some(variable)) => format!("suspend on {}", slot(variable)),
            Node::Note { slot: variable, keep, .. } => {
                format!(
                    "note {}{}: {}",
                    slot(variable),
                    if *keep { " too" } else { "" },
                    edges(&["then"])
                )
            }
            Node::Switch { slot: variable, cases, .. } => {
                let cases = commas(cases, |case| {
                    format!(
                        "{} n{}",
                        self.speller().shape(case.shape, &case.fields),
                        numbers[case.next]
                    )
                });
                format!("switch {}: {cases}, {}", slot(variable), edges(&["else", "unbound"]))
            }
            Node::Classify { slot: variable, kinds: Kinds::ALL, .. } => {
                format!("is {} bound: {}", slot(variable), edges(&["yes", "unbound"]))
            }
            Node::Classify { slot: variable, kinds, .. } => {
                format!("is {} {kinds}: {}", slot(variable), edges(&["yes", "no", "unbound"]))
            }
            Node::Compare { left, right, keep, .. } => {
                format!(
                    "compare {}: {}",
                    self.speller().terms([left, right]),
                    edges(&["<", "=", ">", "invalid", waits(keep)])
                )
            }
            Node::Evaluate { slot: variable, expression, keep, .. } => {
                format!(
                    "{} := {}: {}",
                    slot(variable),
                    self.speller().term(expression),
                    edges(&["then", "invalid", waits(keep)])
                )
            }
            Node::Primitive { primitive, arguments, keep, .. } => {
                format!(
                    "test {}({}): {}",
                    primitive.name(),
                    self.speller().terms(arguments),
                    edges(&["yes", "no", waits(keep)])
                )
            }
            Node::Define { slot: variable, term, .. } => {
                let value =
                    term.as_ref().map_or("fresh".to_owned(), |term| self.speller().term(term));
                format!("{} = {value}: {}", slot(variable), edges(&["then"]))
            }
        }
    }

    fn body(&self, out: &mut Formatter<'_>, body: &Body) -> fmt::Result {
        for (step, _) in &body.steps {
            writeln!(out, "    {}", self.step(step))?;
        }
        for (index, result) in body.results.iter().enumerate() {
            if let Some(result) = result {
                writeln!(out, "    result {index} = {}", self.speller().term(result))?;
            }
        }
        let Some(tail) = &body.tail else { return writeln!(out, "    return") };
        let outputs = commas(&tail.outputs, |output| match output {
            Destination::Result(index) => format!("result {index}"),
            Destination::Hole(variable) => format!("hole {}", slot(variable)),
            Destination::Nowhere => "nowhere".to_owned(),
        });
        writeln!(out, "    tail {}", self.call(tail.callee, &tail.inputs, &outputs))
    }

    fn step(&self, step: &Step) -> String {
        match step {
            Step::Fresh(variable) => format!("{} = fresh", slot(variable)),
            Step::Load { slot: variable, parent, index, .. } => {
                format!("{} = field {index} of {}", slot(variable), slot(parent))
            }
            Step::Define(variable, term) => {
                format!("{} = {}", slot(variable), self.speller().term(term))
            }
            Step::Evaluate(variable, expression) => {
                format!("{} := {}", slot(variable), self.speller().term(expression))
            }
            Step::Unify(left, right) => format!("unify {}", self.speller().terms([left, right])),
            Step::Primitive(primitive, arguments) => {
                format!("primitive {}({})", primitive.name(), self.speller().terms(arguments))
            }
            Step::Call { callee, inputs, outputs } => {
                format!("call {}", self.call(*callee, inputs, &commas(outputs, slot)))
            }
            Step::EnterBox { flags } => format!("enter box {}", box_flags(*flags)),
            Step::LeaveBox(variable) => format!("{} = leave box", slot(variable)),
        }
    }

    fn call(&self, callee: RelationId, inputs: &[Term], outputs: &str) -> String {
        let arrow = if outputs.is_empty() { "" } else { " -> " };
        format!(
            "{}({}){arrow}{outputs}",
            self.procedures[callee.index()].origin.symbol,
            self.speller().terms(inputs)
        )
    }
}

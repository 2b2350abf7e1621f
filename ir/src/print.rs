//! Prints a module, for `--emit ir`. Slots are `v0`, `v1` and so on; nodes are `n0`, `n1` and so on.

use std::fmt::{self, Display, Formatter};

use lfcc_abi::Atom;
use lfcc_abi::layout::boxes;

use crate::procedure::{Body, Destination, Kinds, Module, Node, Procedure, Shape, Step, in_order};
use crate::{Constant, RelationId, Term, Variable};

fn slot(variable: &Variable) -> String {
    format!("v{}", variable.0)
}

fn commas<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

fn set_bits(bits: u64, names: &[(u64, &str)]) -> String {
    commas(names.iter().filter(|(bit, _)| bits & bit != 0), |(_, name)| (*name).to_owned())
}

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
            Node::Suspend(Some(own)) => format!("suspend on {}", slot(own)),
            Node::Note { slot: own, keep, .. } => {
                format!(
                    "note {}{}: {}",
                    slot(own),
                    if *keep { " too" } else { "" },
                    edges(&["then"])
                )
            }
            Node::Switch { slot: own, cases, .. } => {
                let cases = commas(cases, |case| {
                    format!("{} n{}", self.shape(case.shape, &case.fields), numbers[case.next])
                });
                format!("switch {}: {cases}, {}", slot(own), edges(&["else", "unbound"]))
            }
            Node::Classify { slot: own, kinds: Kinds::ALL, .. } => {
                format!("is {} bound: {}", slot(own), edges(&["yes", "unbound"]))
            }
            Node::Classify { slot: own, kinds, .. } => {
                let names: Vec<(u64, &str)> = (0..).map(|bit| 1 << bit).zip(Kinds::NAMES).collect();
                format!(
                    "is {} {{{}}}: {}",
                    slot(own),
                    set_bits(kinds.0.into(), &names),
                    edges(&["yes", "no", "unbound"])
                )
            }
            Node::Compare { left, right, keep, .. } => {
                format!(
                    "compare {}: {}",
                    self.terms([left, right]),
                    edges(&["<", "=", ">", "invalid", waits(keep)])
                )
            }
            Node::Evaluate { slot: own, expression, keep, .. } => {
                format!(
                    "{} := {}: {}",
                    slot(own),
                    self.term(expression),
                    edges(&["then", "invalid", waits(keep)])
                )
            }
            Node::Primitive { primitive, arguments, keep, .. } => {
                format!(
                    "test {}({}): {}",
                    primitive.name(),
                    self.terms(arguments),
                    edges(&["yes", "no", waits(keep)])
                )
            }
            Node::Define { slot: own, term, .. } => {
                let value = term.as_ref().map_or("fresh".to_owned(), |term| self.term(term));
                format!("{} = {value}: {}", slot(own), edges(&["then"]))
            }
        }
    }

    fn body(&self, out: &mut Formatter<'_>, body: &Body) -> fmt::Result {
        for (step, _) in &body.steps {
            writeln!(out, "    {}", self.step(step))?;
        }
        for (index, result) in body.results.iter().enumerate() {
            if let Some(result) = result {
                writeln!(out, "    result {index} = {}", self.term(result))?;
            }
        }
        let Some(tail) = &body.tail else { return writeln!(out, "    return") };
        let outputs = commas(&tail.outputs, |output| match output {
            Destination::Result(index) => format!("result {index}"),
            Destination::Hole(own) => format!("hole {}", slot(own)),
            Destination::Nowhere => "nowhere".to_owned(),
        });
        writeln!(out, "    tail {}", self.call(tail.callee, &tail.inputs, &outputs))
    }

    fn step(&self, step: &Step) -> String {
        match step {
            Step::Fresh(own) => format!("{} = fresh", slot(own)),
            Step::Load { slot: own, parent, index, .. } => {
                format!("{} = field {index} of {}", slot(own), slot(parent))
            }
            Step::Define(own, term) => format!("{} = {}", slot(own), self.term(term)),
            Step::Evaluate(own, expression) => {
                format!("{} := {}", slot(own), self.term(expression))
            }
            Step::Unify(left, right) => format!("unify {}", self.terms([left, right])),
            Step::Primitive(primitive, arguments) => {
                format!("primitive {}({})", primitive.name(), self.terms(arguments))
            }
            Step::Call { callee, inputs, outputs } => {
                format!("call {}", self.call(*callee, inputs, &commas(outputs, slot)))
            }
            Step::EnterBox { flags } => {
                let names = [
                    (boxes::CATCHES_FAILURE, "failure"),
                    (boxes::CATCHES_ARITHMETIC, "arithmetic"),
                    (boxes::RACING, "racing"),
                ];
                format!("enter box {{{}}}", set_bits(*flags, &names))
            }
            Step::LeaveBox(own) => format!("{} = leave box", slot(own)),
        }
    }

    fn call(&self, callee: RelationId, inputs: &[Term], outputs: &str) -> String {
        let arrow = if outputs.is_empty() { "" } else { " -> " };
        format!(
            "{}({}){arrow}{outputs}",
            self.procedures[callee.index()].origin.symbol,
            self.terms(inputs)
        )
    }

    fn shape(&self, shape: Shape, fields: &[(usize, Variable)]) -> String {
        let field = |index: usize| {
            fields.iter().find(|own| own.0 == index).map_or("_".to_owned(), |own| slot(&own.1))
        };
        match shape {
            Shape::Integer(value) => value.to_string(),
            Shape::Atom(atom) => self.atom(atom),
            Shape::List => format!("[{}|{}]", field(0), field(1)),
            Shape::Structure(name, arity) => {
                format!("{}({})", self.atom(name), commas(0..arity, field))
            }
        }
    }

    fn atom(&self, atom: Atom) -> String {
        let name = self.program.atoms.name(atom);
        let is_plain = name.starts_with(|first: char| first.is_lowercase())
            && name.chars().all(|own| own.is_alphanumeric() || own == '_');
        if is_plain || !name.is_empty() && name.chars().all(|own| own.is_ascii_punctuation()) {
            name.to_owned()
        } else {
            format!("'{}'", name.escape_default())
        }
    }

    fn terms<'a>(&self, terms: impl IntoIterator<Item = &'a Term>) -> String {
        commas(terms, |term| self.term(term))
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Variable(own) => slot(own),
            Term::Constant(Constant::Atom(atom)) => self.atom(*atom),
            Term::Constant(Constant::Integer(value)) => value.to_string(),
            Term::Constant(Constant::BigInteger(value)) => value.to_string(),
            Term::Constant(Constant::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
            Term::Constant(Constant::String(text)) => format!("{text:?}"),
            Term::Compound(name, arguments) => {
                format!("{}({})", self.atom(*name), self.terms(arguments))
            }
            Term::List(elements, tail) if **tail == Term::atom(Atom::NIL) => {
                format!("[{}]", self.terms(elements))
            }
            Term::List(elements, tail) => format!("[{}|{}]", self.terms(elements), self.term(tail)),
        }
    }
}

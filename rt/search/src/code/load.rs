//! Reads the term that the front end has made of a program's definitions. `lfcc_abi::search` has its form.

use lfcc_abi::layout::position;
use lfcc_abi::search::{Callee, MOST_ARGUMENTS, Operator};
use lfcc_rt_builtins::trace;
use lfcc_rt_core::atoms::Atoms;
use lfcc_rt_core::{Term, path};

use super::clause::{self, Written, WrittenGoal};
use super::{Call, CallId, Code, Definition, Index, Internal, Position, Target};
use crate::engine::Names;

fn fields<const COUNT: usize>(term: Term) -> [Term; COUNT] {
    let fields = term.resolve().arguments().first_chunk().expect("the front end made it");
    fields.map(Term::resolve)
}

fn elements(list: Term) -> Vec<Term> {
    path::elements(list).expect("the front end made it")
}

fn number(term: Term) -> usize {
    term.as_small().expect("the front end made it") as usize
}

fn place(term: Term) -> Position {
    position::unpack(number(term) as i64)
}

impl Code {
    /// The call by which a goal from outside enters a definition.
    pub(crate) fn entry(definition: usize) -> CallId {
        Internal::ALL.len() + definition
    }

    pub(super) fn add_call(&mut self, target: Target, arity: usize, position: Position) -> CallId {
        self.calls.push(Call { target, arity, position });
        self.calls.len() - 1
    }

    fn goal(&mut self, goal: Term) -> WrittenGoal {
        let [kind, index, position, arguments] = fields(goal);
        let (arguments, position) = (elements(arguments), place(position));
        let callee = Callee::decode([kind, index].map(number));
        let target = match callee {
            Callee::Definition(index) => Target::Definition(index),
            Callee::Builtin(builtin) => Target::Builtin(builtin),
            Callee::Aggregate(collector, index) => Target::Aggregate(collector, Code::entry(index)),
        };
        WrittenGoal { callee, call: self.add_call(target, arguments.len(), position), arguments }
    }

    fn clause(&mut self, clause: Term) -> Written {
        let [position, head, guard, body] = fields(clause);
        let [guard, body] = [guard, body]
            .map(|goals| elements(goals).into_iter().map(|it| self.goal(it)).collect());
        Written { position: place(position), head: elements(head), guard, body }
    }

    fn define(&mut self, definition: Term) {
        let [name, _, operator, traced_name, clauses] = fields(definition);
        let written: Vec<Written> =
            elements(clauses).into_iter().map(|it| self.clause(it)).collect();
        let is_flat = !self.is_reference && written.iter().all(Written::is_flat);
        let heads: Vec<Vec<Term>> = written.iter().map(|clause| clause.head.clone()).collect();
        let clauses = written.iter().map(|it| clause::compile(self, it, is_flat)).collect();
        self.definitions.push(Definition {
            name: name.as_atom().expect("the front end made it"),
            operator: Operator::ALL[number(operator)],
            clauses,
            index: Index::of(&heads),
            is_flat,
            is_traced: traced_name.as_atom().is_some_and(trace::is_chosen),
        });
    }
}

pub(crate) fn load(term: Term, atoms: &Atoms) -> Code {
    let [is_reference, skipped_solutions, definitions] = fields(term);
    let mut code = Code {
        definitions: Vec::new(),
        calls: Vec::new(),
        registers: MOST_ARGUMENTS,
        is_reference: number(is_reference) != 0,
        skipped_solutions: number(skipped_solutions),
        is_traced: false,
        names: Names::new(atoms),
    };
    for (internal, arity) in Internal::ALL {
        code.add_call(Target::Internal(internal), arity, Position::default());
    }
    let definitions = elements(definitions);
    for (index, &definition) in definitions.iter().enumerate() {
        let [_, arity, _, _, clauses] = fields(definition);
        let first = clauses.as_cell().map(|(clause, _)| place(fields::<1>(clause)[0]));
        code.add_call(Target::Definition(index), number(arity), first.unwrap_or_default());
    }
    definitions.into_iter().for_each(|definition| code.define(definition));
    code.registers = code.calls.iter().map(|call| call.arity).fold(code.registers, usize::max);
    code.is_traced = code.definitions.iter().any(|definition| definition.is_traced);
    code
}

//! Building terms and binding variables, inline.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use lfcc_abi::layout::{WORD, functor, tag, worker};
use lfcc_ir::procedure::Shape;
use lfcc_ir::{Term, Variable};

use super::facts::Fact;
use super::floats::HEADER;
use super::{Frame, Place, Translator};
use crate::statics::Word;
use crate::symbols::static_address;

/// A field of an object that is being built.
#[derive(Clone, Copy)]
enum Part {
    Static(Word),
    Value(Value),
    /// The index of a hole, which is left unwritten.
    Hole(usize),
}

/// One allocation, however many objects a term needs.
struct Allocation<'a> {
    start: Option<Value>,
    bytes: i32,
    holes: &'a mut [(Variable, Place)],
}

impl Translator<'_, '_, '_> {
    pub(super) fn term(&mut self, frame: &Frame<'_>, term: &Term) -> Value {
        self.term_with_holes(frame, term, &mut [])
    }

    pub(super) fn terms(&mut self, frame: &Frame<'_>, terms: &[Term]) -> Vec<Value> {
        terms.iter().map(|term| self.term(frame, term)).collect()
    }

    /// The inputs of a call, among which floats may stay unboxed.
    pub(super) fn arguments(&mut self, frame: &Frame<'_>, terms: &[Term]) -> Vec<Value> {
        let argument = |term: &Term| match term {
            Term::Variable(slot) => self.contents(frame, *slot),
            _ => self.term(frame, term),
        };
        terms.iter().map(argument).collect()
    }

    /// Builds a term, and records the place of each of the holes that it has.
    pub(super) fn term_with_holes(
        &mut self,
        frame: &Frame<'_>,
        term: &Term,
        holes: &mut [(Variable, Place)],
    ) -> Value {
        let mut allocation = Allocation { start: None, bytes: 0, holes };
        let part = self.part(frame, term, &mut allocation);
        self.finish_allocation(&allocation);
        self.value_of(part)
    }

    /// Allocates an object whose fields are all known.
    pub(super) fn new_object(&mut self, kind: u64, fields: &[Value]) -> Value {
        let mut allocation = Allocation { start: None, bytes: 0, holes: &mut [] };
        let part =
            self.object(kind, fields.iter().copied().map(Part::Value).collect(), &mut allocation);
        self.finish_allocation(&allocation);
        self.value_of(part)
    }

    pub(super) fn new_variable(&mut self) -> Value {
        let unbound = self.word(tag::UNBOUND);
        self.new_object(tag::VARIABLE, &[unbound])
    }

    fn finish_allocation(&mut self, allocation: &Allocation<'_>) {
        if let Some(start) = allocation.start {
            let end = self.builder.ins().iadd_imm_s(start, i64::from(allocation.bytes));
            self.set_field(worker::HEAP, end);
        }
    }

    fn value_of(&mut self, part: Part) -> Value {
        match part {
            Part::Value(value) => value,
            Part::Static(Word::Plain(bits)) => self.word(bits),
            Part::Static(Word::Address(offset)) => static_address(self.builder, offset),
            Part::Static(Word::Function(_)) | Part::Hole(_) => unreachable!("it is not a term"),
        }
    }

    fn part(&mut self, frame: &Frame<'_>, term: &Term, allocation: &mut Allocation<'_>) -> Part {
        match term {
            Term::Variable(slot) => {
                match allocation.holes.iter().position(|(hole, _)| hole == slot) {
                    Some(index) => Part::Hole(index),
                    None => match self.contents(frame, *slot) {
                        double if self.is_unboxed(double) => {
                            let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), double);
                            let parts = vec![Part::Static(Word::Plain(HEADER)), Part::Value(bits)];
                            self.object(tag::BLOB, parts, allocation)
                        }
                        term => Part::Value(term),
                    },
                }
            }
            Term::Constant(constant) => Part::Static(self.statics.constant(constant)),
            Term::Compound(name, arguments) => {
                let mut parts =
                    vec![Part::Static(Word::Plain(functor::word(*name, arguments.len())))];
                parts.extend(
                    arguments.iter().map(|argument| self.part(frame, argument, allocation)),
                );
                self.object(tag::STRUCTURE, parts, allocation)
            }
            Term::List(elements, tail) => {
                let tail = self.part(frame, tail, allocation);
                elements.iter().rev().fold(tail, |rest, element| {
                    let head = self.part(frame, element, allocation);
                    self.object(tag::LIST, vec![head, rest], allocation)
                })
            }
        }
    }

    /// An object of constants is itself a constant.
    fn object(&mut self, kind: u64, parts: Vec<Part>, allocation: &mut Allocation<'_>) -> Part {
        let words =
            parts.iter().map(|part| if let Part::Static(word) = part { Some(*word) } else { None });
        if let Some(words) = words.collect() {
            return Part::Static(self.statics.object(kind, words));
        }
        let start = *allocation.start.get_or_insert_with(|| self.field(worker::HEAP));
        let object =
            self.builder.ins().iadd_imm_s(start, i64::from(allocation.bytes) + kind as i64);
        for part in parts {
            if let Part::Hole(index) = part {
                allocation.holes[index].1 = Place::Memory(start, allocation.bytes);
            } else {
                let value = self.value_of(part);
                self.store(start, allocation.bytes, value);
            }
            allocation.bytes += WORD as i32;
        }
        if kind != tag::VARIABLE {
            self.learn(object, if kind == tag::LIST { Fact::List } else { Fact::Bound });
        }
        Part::Value(object)
    }

    /// Reads a field, counted from 0, of a dereferenced list or structure.
    pub(super) fn load_field(&mut self, parent: Value, shape: Shape, index: usize) -> Value {
        let (skipped, kind) =
            if shape == Shape::List { (0, tag::LIST) } else { (1, tag::STRUCTURE) };
        self.load(parent, ((skipped + index) * WORD) as i32 - kind as i32)
    }
}

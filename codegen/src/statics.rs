//! A program's constant data: its `ProgramInfo`, which comes first, its descriptors and its ground terms.

mod sites;

use lfcc_abi::layout::{self, Descriptor, ProgramInfo, WORD, blob, functor, tag, trace};
use lfcc_abi::{Atom, Primitive};
use lfcc_ir::{Appearance, Atoms, Constant, Module, Output, RelationId, Span, Term, Variable};
use lfcc_opt::Role;
use num_bigint::Sign;
use rustc_hash::FxHashMap;

use crate::backend::Code;
use crate::symbols::Symbol;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Word {
    Plain(u64),
    /// The address of this byte of the statics. A tag is part of the offset.
    Address(u64),
    Function(Symbol),
}

pub(crate) struct Statics<'a> {
    module: &'a Module<'a>,
    /// The program is built with `-g`.
    pub(crate) is_debug: bool,
    atoms: Atoms,
    words: Vec<Word>,
    /// Equal objects are stored once.
    offsets: FxHashMap<Vec<Word>, u64>,
    descriptors: FxHashMap<RelationId, u64>,
}

const INFO_WORDS: usize = size_of::<ProgramInfo>() / WORD;

fn packed(bytes: &[u8]) -> impl Iterator<Item = Word> {
    bytes.chunks(WORD).map(|chunk| {
        Word::Plain(chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)))
    })
}

fn halves(low: u32, high: u32) -> Word {
    Word::Plain(u64::from(high) << 32 | u64::from(low))
}

impl<'a> Statics<'a> {
    pub(crate) fn new(module: &'a Module<'a>, is_debug: bool) -> Statics<'a> {
        Statics {
            module,
            is_debug,
            atoms: module.sites.atoms.clone(),
            words: vec![Word::Plain(0); INFO_WORDS],
            offsets: FxHashMap::default(),
            descriptors: FxHashMap::default(),
        }
    }

    fn store(&mut self, words: Vec<Word>) -> u64 {
        *self.offsets.entry(words).or_insert_with_key(|words| {
            self.words.extend(words);
            ((self.words.len() - words.len()) * WORD) as u64
        })
    }

    fn object(&mut self, tag: u64, words: Vec<Word>) -> Word {
        Word::Address(self.store(words) + tag)
    }

    fn blob(&mut self, kind: u64, bytes: &[u8]) -> Word {
        self.object(
            tag::BLOB,
            [Word::Plain(blob::header(kind, bytes.len()))]
                .into_iter()
                .chain(packed(bytes))
                .collect(),
        )
    }

    fn constant(&mut self, constant: &Constant) -> Word {
        match constant {
            Constant::Atom(atom) => Word::Plain(layout::atom_word(*atom)),
            Constant::Integer(value) => Word::Plain(layout::integer_word(*value)),
            Constant::Float(bits) => self.blob(blob::FLOAT, &bits.to_le_bytes()),
            Constant::String(text) => self.blob(blob::STRING, text.as_bytes()),
            Constant::BigInteger(value) => {
                let kind =
                    if value.sign() == Sign::Minus { blob::NEGATIVE } else { blob::POSITIVE };
                self.blob(
                    kind,
                    &value.iter_u64_digits().flat_map(u64::to_le_bytes).collect::<Vec<u8>>(),
                )
            }
        }
    }

    fn compound(&mut self, name: Atom, arguments: Vec<Word>) -> Word {
        if arguments.is_empty() {
            return Word::Plain(layout::atom_word(name));
        }
        self.object(
            tag::STRUCTURE,
            [vec![Word::Plain(functor::word(name, arguments.len()))], arguments].concat(),
        )
    }

    fn operand(&mut self, index: usize) -> Word {
        self.compound(Atom::OPERAND, vec![Word::Plain(layout::integer_word(index as i64))])
    }

    /// A term in which each variable has become the operand that `operands` says.
    fn template(&mut self, term: &Term, operands: &FxHashMap<Variable, usize>) -> Word {
        match term {
            Term::Variable(variable) => self.operand(operands[variable]),
            Term::Constant(constant) => self.constant(constant),
            Term::Compound(name, arguments) => {
                let arguments =
                    arguments.iter().map(|argument| self.template(argument, operands)).collect();
                self.compound(*name, arguments)
            }
            Term::List(elements, tail) => self.list(elements, tail, operands),
        }
    }

    fn list(
        &mut self,
        elements: &[Term],
        tail: &Term,
        operands: &FxHashMap<Variable, usize>,
    ) -> Word {
        let tail = self.template(tail, operands);
        elements.iter().rev().fold(tail, |rest, element| {
            let head = self.template(element, operands);
            self.object(tag::LIST, vec![head, rest])
        })
    }

    /// A ground term, after the cells of these elements.
    pub(crate) fn ground(&mut self, elements: &[Term], tail: &Term) -> Word {
        self.list(elements, tail, &FxHashMap::default())
    }

    fn descriptor(
        &mut self,
        [resume, data, template]: [Word; 3],
        arity: usize,
        span: Span,
        flags: u32,
    ) -> u64 {
        let position = self.module.program.sources.position(span);
        let words: [Word; size_of::<Descriptor>() / WORD] = [
            resume,
            Word::Plain(arity as u64),
            data,
            template,
            halves(span.file.0, position.line),
            halves(position.column, flags),
        ];
        self.store(words.to_vec())
    }

    /// The offset of a procedure's descriptor. Its goal records hold the inputs and then the outputs.
    pub(crate) fn procedure(&mut self, id: RelationId) -> u64 {
        let id = self.module.procedures[id.index()].piece.as_ref().map_or(id, |piece| piece.whole);
        if let Some(&offset) = self.descriptors.get(&id) {
            return offset;
        }
        let procedure = &self.module.procedures[id.index()];
        let offset =
            self.call_at(id, procedure.origin.span, Some(Symbol::Procedure(id, Role::Resume)));
        self.descriptors.insert(id, offset);
        offset
    }

    /// The offset of a descriptor that shows a call of a procedure at `span`.
    pub(crate) fn call_at(&mut self, id: RelationId, span: Span, resume: Option<Symbol>) -> u64 {
        let procedure = &self.module.procedures[id.index()];
        let origin = &procedure.origin;
        let template =
            self.template(&origin.template, &procedure.record_order().zip(0..).collect());
        let outputs = Word::Plain(lfcc_abi::sites::output(id.0, 0));
        let parts = [resume.map_or(Word::Plain(0), Word::Function), outputs, template];
        let flags =
            origin.flags | if origin.is_hidden { 0 } else { self.trace_flags(origin.source) };
        self.descriptor(parts, procedure.outputs.len(), span, flags)
    }

    /// With `-g`, lists one of the program's relations for the tracer.
    fn trace_flags(&mut self, source: RelationId) -> u32 {
        let program = self.module.program;
        let relation = program.relation(source);
        if !self.is_debug || relation.is_hidden(&program.atoms) {
            return 0;
        }
        let name = format!("{}{}", trace::PREFIX, relation.full_name(&program.atoms));
        trace::flags(self.atoms.intern(&name))
    }

    /// The offset of the descriptor for a call of a primitive, whose operands are its arguments.
    pub(crate) fn primitive(&mut self, primitive: Primitive, span: Span) -> u64 {
        self.primitive_with(primitive, span, Word::Function(Symbol::Primitive(primitive)), 0)
    }

    /// The same for the unification of an argument with what an output returned.
    pub(crate) fn delivery(&mut self, output: Output, span: Span) -> u64 {
        self.primitive_with(
            Primitive::Unify,
            span,
            Word::Plain(self.output(output)),
            Descriptor::OUTPUT,
        )
    }

    fn primitive_with(&mut self, primitive: Primitive, span: Span, data: Word, extra: u32) -> u64 {
        let Appearance { template, flags } =
            self.module.sites.primitive(primitive, span, &mut self.atoms);
        let operands =
            (0..primitive.arity()).map(|index| (Variable(index as u32), index)).collect();
        let parts =
            [Word::Function(Symbol::ResumePrimitive), data, self.template(&template, &operands)];
        self.descriptor(parts, primitive.arity(), span, flags | extra)
    }

    /// The offset of the descriptor for evaluating one expression, with an extra operand for its value,
    /// or for comparing two.
    pub(crate) fn arithmetic(
        &mut self,
        expressions: &[&Term],
        operands: &[Variable],
        span: Span,
        resume: Symbol,
    ) -> u64 {
        let indices = operands.iter().copied().zip(0..).collect();
        let mut sides: Vec<Word> =
            expressions.iter().map(|side| self.template(side, &indices)).collect();
        let mut arity = operands.len();
        if sides.len() == 1 {
            sides.insert(0, self.operand(arity));
            arity += 1;
        }
        let name = self.atoms.intern(Primitive::Assign.name());
        let template = self.compound(name, sides);
        self.descriptor(
            [Word::Function(resume), Word::Plain(Descriptor::NO_OUTPUTS as u64), template],
            arity,
            span,
            self.module.sites.flags_at(span),
        )
    }

    fn text(&mut self, bytes: &[u8]) -> [Word; 2] {
        [Word::Address(self.store(packed(bytes).collect())), Word::Plain(bytes.len() as u64)]
    }

    pub(crate) fn finish(mut self, code: &[Code]) -> Vec<Word> {
        let program = self.module.program;
        if self.is_debug {
            self.atoms.intern(trace::PREFIX);
            (0..program.relations.len() as u32).for_each(|id| _ = self.trace_flags(RelationId(id)));
        }
        let mut info = vec![Word::Address(self.procedure(self.module.entry))];
        let operators = program.operators.iter().flat_map(|operator| {
            [
                operator.priority.to_string(),
                operator.kind.clone(),
                program.atoms.name(operator.name).to_owned(),
            ]
        });
        for text in [
            layout::encode_text(self.atoms.names()),
            layout::encode_text(program.sources.files().iter().map(|file| &file.name)),
            layout::encode_text(&program.entry.answers),
            layout::encode_text(operators),
        ] {
            info.extend(self.text(&text));
        }
        info.extend(self.site_tables(code));
        self.words[..INFO_WORDS].copy_from_slice(&info);
        self.words
    }
}

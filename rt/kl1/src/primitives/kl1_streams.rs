//! The everyday messages of KL1's streams, obeyed a run at a time.
//!
//! The servers in `lib/kl1/` define what every message does. Between messages they lend the stream to a goal
//! of this module, which obeys messages as they arrive. It gives the stream back, with that message untouched,
//! at the first one that is unusual, incomplete or wrong, or for which the file is not ready.

use std::cell::OnceCell;

use lfcc_abi::Atom;
use lfcc_abi::layout::Descriptor;
use lfcc_rt_core::resume::{Internal, internal};
use lfcc_rt_core::sequence::Sequence;
use lfcc_rt_core::{Allocate, Goal, Step, Term, Worker};
use lfcc_rt_os::at_once;
use lfcc_syntax::{Kl1Extent, Kl1Read, kl1_extent, read_kl1_term};

use super::kl1_system::very_last_turn;
use crate::text::builder::TermBuilder;
use crate::text::operators::Operators;
use crate::text::printer::{self, Style};

/// Its arguments are those of [`Stream::goal`].
static SERVER: Internal = internal(resume, 5, Descriptor::HIDDEN | Descriptor::DAEMON);

/// The fuel for a message, and how many of its bytes cost one unit more.
const MESSAGE_COST: usize = 2;
const BYTES_PER_FUEL: usize = 8;
/// The most fuel for one run of output, during which other workers cannot reach the file.
const RUN: usize = 8 << 10;
/// A longer string gains nothing here, and may first need a copy.
const LONGEST_STRING: usize = 1 << 10;

/// `'$kl1_obey'(Messages, Port, Kind, Rest)`. The kind is `bytes`, `plain`, or the operators of a stream of
/// terms. `Rest` becomes the messages that the caller has to serve.
pub fn obey(worker: &mut Worker, arguments: &[Term]) -> Step {
    let &[messages, port, kind, rest] = arguments else { unreachable!("it has four arguments") };
    Stream::new(worker.bound(port)?, kind, rest).serve(worker, messages, Term::NIL);
    Ok(())
}

extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    let &[messages, port, kind, rest, over] = goal.arguments() else { return };
    Stream::new(port, kind, rest).serve(worker, messages, over);
}

/// What a message writes.
enum Piece<'a> {
    Byte(u8),
    Bytes(&'a [u8]),
    Term(Term, Style<'a>),
}

struct Stream {
    /// The `port/4` of `lib/kl1/byte_streams.lf`.
    port: Term,
    kind: Term,
    rest: Term,
    operators: OnceCell<Option<Operators>>,
}

impl Stream {
    const INPUT: usize = 0;
    const OUTPUT: usize = 1;
    const END: usize = 2;

    fn new(port: Term, kind: Term, rest: Term) -> Stream {
        Stream { port: port.resolve(), kind: kind.resolve(), rest, operators: OnceCell::new() }
    }

    #[inline]
    fn goal(&self, worker: &mut Worker, messages: Term, over: Term) -> Goal {
        worker.new_goal(SERVER.descriptor(), &[messages, self.port, self.kind, self.rest, over])
    }

    /// `over` is the signal of the very last turn, or `[]` until that is needed. A stream that is still open
    /// then is given back, to be closed or to be named in a deadlock.
    fn serve(&self, worker: &mut Worker, messages: Term, over: Term) {
        let mut messages = messages.resolve();
        while let Some(later) = self.step(worker, messages) {
            messages = later.resolve();
            if worker.must_yield() && messages.as_cell().is_some() {
                let goal = self.goal(worker, messages, over);
                return worker.defer(goal);
            }
        }
        if messages.is_variable() {
            let over = if over == Term::NIL { very_last_turn(worker) } else { over }.resolve();
            if over.is_variable() {
                let goal = self.goal(worker, messages, over);
                worker.forget_noted(0);
                _ = [messages, over].map(|variable| worker.wait_for(variable));
                return worker.suspend(goal);
            }
        }
        // Nothing else binds it.
        worker.unify(self.rest, messages);
    }

    #[inline]
    fn field(&self, index: usize) -> Option<i64> {
        self.port.arguments().get(index)?.resolve().as_small()
    }

    fn is_plain(&self) -> bool {
        self.kind == Term::atom(Atom::PLAIN)
    }

    fn takes_terms(&self) -> bool {
        self.kind == Term::NIL || self.kind.as_cell().is_some()
    }

    /// Nothing unless it is a stream of terms, and its operators are complete and right.
    fn operators(&self, worker: &Worker) -> Option<&Operators> {
        let changed = || Operators::changed_by(worker, self.kind).ok();
        self.operators.get_or_init(|| self.takes_terms().then(changed)?).as_ref()
    }

    /// Obeys the first message of a resolved list and perhaps some after it, and gives those that are left.
    #[inline]
    fn step(&self, worker: &mut Worker, messages: Term) -> Option<Term> {
        let (message, later) = messages.as_cell()?;
        let message = message.resolve();
        if self.piece(worker, message).is_some() {
            return self.write_run(worker, messages);
        }
        worker.charge(MESSAGE_COST);
        match (message.as_functor()?.0, message.arguments()) {
            (Atom::GETC, &[answer]) => self.read_byte(worker, answer),
            (Atom::UNGETC, &[byte]) => {
                let byte = byte.resolve().as_small().filter(|&byte| byte != -1)?;
                at_once::unread(&worker.machine, self.input()?, &[byte as u8]).then_some(())
            }
            (Atom::FEOF, &[answer]) => {
                worker.unify(answer, Term::small(self.field(Stream::END)?)).then_some(())
            }
            (Atom::FREAD, &[count, answer]) => self.read_bytes(worker, count, answer),
            (Atom::GETT, &[answer]) => self.read_term(worker, answer, false),
            (Atom::GETWT, &[answer]) => self.read_term(worker, answer, true),
            (Atom::FWRITE, &[text, answer]) => self.write_counted(worker, text, answer),
            _ => None,
        }?;
        Some(later)
    }

    /// Nothing unless writing is all that the resolved message does.
    #[inline(always)]
    fn piece(&self, worker: &Worker, message: Term) -> Option<Piece<'_>> {
        if let Some(byte) = message.as_small() {
            return Some(Piece::Byte(byte as u8));
        }
        if message == Term::atom(Atom::NL) {
            return (self.is_plain() || self.takes_terms()).then_some(Piece::Byte(b'\n'));
        }
        let (name, &[argument]) = (message.as_functor()?.0, message.arguments()) else {
            return None;
        };
        Some(match name {
            Atom::PUTC => Piece::Byte(argument.resolve().as_small()? as u8),
            Atom::FWRITE => Piece::Bytes(short_string(argument)?),
            Atom::PUTS if self.is_plain() => Piece::Bytes(short_string(argument)?),
            Atom::PRINT if self.is_plain() => Piece::Term(argument, Style::Plain),
            Atom::PUTT | Atom::PUTTQ => {
                Piece::Term(argument, Style::Readable(self.operators(worker)?))
            }
            Atom::PUTWT | Atom::PUTWTQ => {
                Piece::Term(argument, Style::Wrapped(self.operators(worker)?))
            }
            _ => return None,
        })
    }

    fn write_run(&self, worker: &mut Worker, mut messages: Term) -> Option<Term> {
        let mut cost = 0;
        at_once::write(&worker.machine, self.field(Stream::OUTPUT)?, &mut |text| {
            let (mut unwritten, mut count, start) = (messages, 0, text.len());
            let spent = |count, end: usize| MESSAGE_COST * count + (end - start) / BYTES_PER_FUEL;
            while let Some((message, later)) = unwritten.as_cell()
                && spent(count, text.len()) < RUN
            {
                match self.piece(worker, message.resolve()) {
                    Some(Piece::Byte(byte)) => text.push(byte),
                    Some(Piece::Bytes(bytes)) => text.extend_from_slice(bytes),
                    Some(Piece::Term(term, style))
                        if printer::print_if_ground(worker, term, style, text) => {}
                    _ => break,
                }
                (unwritten, count) = (later.resolve(), count + 1);
                // Most messages are bare bytes.
                while let Some((message, later)) = unwritten.as_cell()
                    && let Some(byte) = message.as_small().filter(|_| count < RUN / MESSAGE_COST)
                {
                    text.push(byte as u8);
                    (unwritten, count) = (later.resolve(), count + 1);
                }
            }
            (messages, cost) = (unwritten, spent(count, text.len()));
        });
        worker.charge(cost);
        (cost > 0).then_some(messages)
    }

    fn write_counted(&self, worker: &mut Worker, text: Term, answer: Term) -> Option<()> {
        let (bytes, mut is_written) = (short_string(text)?, false);
        let output = self.field(Stream::OUTPUT).filter(|_| answer.resolve().is_variable())?;
        at_once::write(&worker.machine, output, &mut |text| {
            text.extend_from_slice(bytes);
            is_written = true;
        });
        worker.charge(bytes.len() / BYTES_PER_FUEL);
        // Another worker may have bound the answer meanwhile, and the text cannot be taken back.
        if is_written && !worker.unify(answer, Term::small(bytes.len() as i64)) {
            let goal = self.goal(worker, Term::NIL, Term::NIL);
            worker.fail(goal);
        }
        is_written.then_some(())
    }

    /// The handle to read from, unless a read has met the end.
    #[inline]
    fn input(&self) -> Option<i64> {
        self.field(Stream::INPUT).filter(|_| self.field(Stream::END) != Some(1))
    }

    /// Gives the answer to a message that has taken some input. If there is none or it does not fit, the
    /// input goes back, so that the server meets the same fault and reports it.
    #[inline]
    fn answer(
        &self,
        worker: &mut Worker,
        wanted: Term,
        value: Option<Term>,
        taken: &[u8],
    ) -> Option<()> {
        if value.is_some_and(|value| worker.answer(wanted, value).is_ok()) {
            return Some(());
        }
        at_once::unread(&worker.machine, self.input()?, taken);
        None
    }

    fn read_byte(&self, worker: &mut Worker, answer: Term) -> Option<()> {
        let byte = at_once::read(&worker.machine, self.input()?, |input| {
            input.unread().first().copied().inspect(|_| input.skip(1))
        })?;
        self.answer(worker, answer, Some(Term::small(byte.into())), &[byte])
    }

    fn read_bytes(&self, worker: &mut Worker, count: Term, answer: Term) -> Option<()> {
        let count = usize::try_from(count.resolve().as_small()?).ok()?;
        let bytes = at_once::read(&worker.machine, self.input()?, |input| {
            (count <= input.unread().len() && worker.has_room(count)).then(|| input.take(count))
        })?;
        let string = worker.bytes(&bytes);
        self.answer(worker, answer, Some(string), &bytes)
    }

    fn read_term(&self, worker: &mut Worker, answer: Term, is_wrapped: bool) -> Option<()> {
        let operators = self.operators(worker)?;
        let text = at_once::read(&worker.machine, self.input()?, |input| {
            let Kl1Extent::Complete(length) = kl1_extent(input.unread(), false) else {
                return None;
            };
            TermBuilder::has_room(worker, length, is_wrapped).then(|| input.take(length))
        })?;
        worker.charge(text.len());
        let builder = &mut TermBuilder::new(worker, is_wrapped);
        let term = match read_kl1_term(&text, 0, operators, builder) {
            Kl1Read::Term(term) if is_wrapped => Some(worker.compound(Atom::NORMAL, &[term])),
            Kl1Read::Term(term) => Some(term),
            Kl1Read::Error { .. } | Kl1Read::EndOfInput => None,
        };
        self.answer(worker, answer, term, &text)
    }
}

#[inline(always)]
fn short_string<'a>(text: Term) -> Option<&'a [u8]> {
    let is_short = |length| length <= LONGEST_STRING;
    match text.resolve().as_plain_bytes() {
        Some(bytes) => is_short(bytes.len()).then_some(bytes),
        None => is_short(Sequence::string(text)?.length()).then(|| text.as_bytes())?,
    }
}

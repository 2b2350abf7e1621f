//! Reading characters and terms. A goal whose input has not arrived waits, and has consumed nothing.

use std::io::{Error, ErrorKind};

use lfcc_abi::Atom;
use lfcc_syntax::{Operators, Read, StreamReader};

use super::{Channel, Source, import};
use crate::{Stop, Term, Worker};

const CHUNK: usize = 64 << 10;

pub(super) struct Input {
    pub(super) source: Source,
    text: String,
    /// How much of `text` has been consumed.
    start: usize,
    /// The line there, from 1.
    line: usize,
    /// The first bytes of a character whose others are still to come.
    partial: Vec<u8>,
    ended: bool,
    reader: StreamReader,
}

impl Input {
    pub(super) fn new(source: Source) -> Input {
        let reader = StreamReader::default();
        Input {
            source,
            text: String::new(),
            start: 0,
            line: 1,
            partial: Vec::new(),
            ended: false,
            reader,
        }
    }

    fn unread(&self) -> &str {
        &self.text[self.start..]
    }

    /// The line of an offset in what is unread.
    fn line_at(&self, offset: usize) -> usize {
        self.line + self.unread().bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn consume(&mut self, bytes: usize) {
        self.line = self.line_at(bytes);
        self.start += bytes;
        self.reader = StreamReader::default();
    }

    /// Reads once from a descriptor that is ready.
    fn fill(&mut self) -> Result<(), Stop> {
        self.text.drain(..std::mem::take(&mut self.start));
        let mut bytes = std::mem::take(&mut self.partial);
        // The reader scans an unfinished token again, so a long one must arrive in few pieces.
        bytes.reserve(CHUNK.max(self.text.len()));
        let room = bytes.spare_capacity_mut();
        // SAFETY: the pointer and the length describe `room`.
        let count =
            unsafe { libc::read(self.source.channel.0, room.as_mut_ptr().cast(), room.len()) };
        match usize::try_from(count).map_err(|_| Error::last_os_error()) {
            Ok(0) => self.ended = true,
            // SAFETY: that many more bytes have been written.
            Ok(count) => unsafe { bytes.set_len(bytes.len() + count) },
            Err(error)
                if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
            Err(error) => {
                return Err(Stop::error(format!("cannot read {}: {error}", self.source.name)));
            }
        }
        self.decode(&bytes);
        Ok(())
    }

    /// Bytes that are not UTF-8 are taken for Latin-1, so that none is lost.
    fn decode(&mut self, bytes: &[u8]) {
        let mut chunks = bytes.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            self.text.push_str(chunk.valid());
            let is_cut_short =
                str::from_utf8(chunk.invalid()).is_err_and(|error| error.error_len().is_none());
            if is_cut_short && !self.ended && chunks.peek().is_none() {
                self.partial = chunk.invalid().to_vec();
            } else {
                self.text.extend(chunk.invalid().iter().copied().map(char::from));
            }
        }
    }

    /// Nothing if more input is needed, and otherwise the character unless the input has ended.
    fn character(&mut self) -> Option<Option<char>> {
        let character = self.unread().chars().next();
        self.consume(character.map_or(0, char::len_utf8));
        (character.is_some() || self.ended).then_some(character)
    }

    /// Like [`Input::character`].
    fn term(&mut self, operators: &Operators) -> Option<Result<Option<lfcc_syntax::Term>, Stop>> {
        let (result, consumed) =
            match self.reader.read(&self.text[self.start..], self.ended, operators) {
                Read::Incomplete => return None,
                Read::EndOfInput => (Ok(None), self.unread().len()),
                Read::Term { term, consumed } => (Ok(Some(term)), consumed),
                Read::Error { error, consumed } => {
                    let (line, name) = (self.line_at(error.span.start), &self.source.name);
                    (
                        Err(Stop::error(format!("syntax error on line {line} of {name}: {error}"))),
                        consumed,
                    )
                }
            };
        self.consume(consumed);
        Some(result)
    }
}

impl Worker {
    /// Nothing at the end of the input.
    pub(crate) fn read_character(&mut self, channel: Channel) -> Result<Option<char>, Stop> {
        self.read_with(channel, Input::character)
    }

    /// `end_of_file` at the end of the input.
    pub(crate) fn read_term(&mut self, channel: Channel) -> Result<Term, Stop> {
        let machine = self.machine.clone();
        let term = self.read_with(channel, |input| input.term(machine.operators()))??;
        Ok(term.map_or(Term::atom(Atom::END_OF_FILE), |term| import::term(self, &term)))
    }

    /// Reads until `take` finds what it wants.
    fn read_with<T>(
        &mut self,
        channel: Channel,
        mut take: impl FnMut(&mut Input) -> Option<T>,
    ) -> Result<T, Stop> {
        let mut is_ready = false;
        loop {
            let mut files = self.machine.io.files();
            let input = files.inputs.iter_mut().find(|input| input.source.channel == channel);
            let input = input.ok_or_else(|| Stop::error("the file is not open"))?;
            if is_ready {
                input.fill()?;
            }
            if let Some(found) = take(input) {
                return Ok(found);
            }
            if !self.has_room(input.unread().len()) {
                return Err(Stop::error(format!(
                    "a term in {} is too large for the heap",
                    input.source.name
                )));
            }
            drop(files);
            self.readable(channel.0)?;
            is_ready = true;
        }
    }
}

//! Reading and writing through handles. The first three are the standard streams.

use std::io;

use lfcc_rt_builtins::format;
use lfcc_rt_builtins::operators::WithOperators;
use lfcc_rt_core::{Step, Term, Worker};
use lfcc_rt_sys::descriptors::{self, with_room_for_descriptors};
use lfcc_syntax::characters::{Character, Characters};

use super::gather::answer_for_text;
use super::reply::{Reply, answer};
use crate::call::Call;
use crate::errors::{Fault, Outcome};
use crate::handles::{Access, FIRST};
use crate::io::{BUFFER, Channel, Input, Io, whole_characters};
use crate::outside::WithOutside;

fn with_input(
    call: &Call,
    handle: Term,
    action: &mut dyn FnMut(&mut Input) -> Outcome<Reply>,
) -> Outcome<Reply> {
    match call.handle(handle)? {
        0 => call.machine.io().with_standard_input(action),
        number => action(call.state().handles.input(number)?),
    }
}

/// Reads until `take` finds what it wants, which it must once the input has ended.
fn read_until(
    call: &Call,
    handle: Term,
    take: &dyn Fn(&mut Input) -> Option<Outcome<Reply>>,
) -> Outcome<Reply> {
    with_input(call, handle, &mut |input| {
        loop {
            if let Some(found) = take(input) {
                return found;
            }
            if !call.worker.has_room(input.unread().len() + BUFFER) {
                return Err(Fault::named("enomem", "the input is too large for the heap"));
            }
            if !input.fill(call.machine, call.signal)? {
                return Err(Fault::Wait);
            }
        }
    })
}

/// Takes the bytes that `measure` chooses, leaving out as many after them as it says. If the input
/// ends before it has chosen, takes the rest.
fn read_string(
    call: &Call,
    handle: Term,
    measure: &dyn Fn(&mut Input) -> Option<(usize, usize)>,
) -> Outcome<Reply> {
    read_until(call, handle, &|input| {
        let rest = input.unread().len();
        let (length, separator) = match measure(input) {
            Some(chosen) => chosen,
            None if !input.ended => return None,
            None if rest == 0 => return Some(Ok(Reply::END_OF_FILE)),
            None => (rest, 0),
        };
        let bytes = input.take(length);
        input.skip(separator);
        Some(Ok(Reply::String(bytes)))
    })
}

pub fn read(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let most: usize = call.integer(arguments[1], "a count of bytes")?;
        read_string(call, arguments[0], &|input| {
            let length = input.unread().len().min(most);
            (length > 0 || most == 0).then_some((length, 0))
        })
    })
}

pub fn read_exactly(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let count: usize = call.integer(arguments[1], "a count of bytes")?;
        read_string(call, arguments[0], &|input| {
            (input.unread().len() >= count).then_some((count, 0))
        })
    })
}

pub fn read_text(worker: &mut Worker, arguments: &[Term]) -> Step {
    /// As a list of codes, a piece still fits a small heap.
    const PIECE: usize = 8 << 10;
    answer(worker, arguments, &|call| {
        let piece = read_string(call, arguments[0], &|input| {
            let length = whole_characters(&input.unread()[..input.unread().len().min(PIECE)]);
            (length > 0).then_some((length, 0))
        })?;
        let Reply::String(bytes) = piece else { return Ok(piece) };
        Ok(Reply::text(Characters(&bytes).map(Character::guess).collect::<String>()))
    })
}

fn line_of_at_most(call: &Call, handle: Term, most: usize) -> Outcome<Reply> {
    read_string(call, handle, &|input| match input.find_newline(most.saturating_add(1)) {
        Some(length) => Some((length, 1)),
        None if input.unread().len() > most => {
            let whole = whole_characters(&input.unread()[..most]);
            Some((if whole == 0 { most } else { whole }, 0))
        }
        None => None,
    })
}

pub fn read_line(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| line_of_at_most(call, arguments[0], usize::MAX))
}

pub fn read_short_line(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| match call
        .integer(arguments[1], "a positive count of bytes")?
    {
        0 => Err(call.expected("a positive count of bytes", arguments[1])),
        most => line_of_at_most(call, arguments[0], most),
    })
}

pub fn read_all(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        read_string(call, arguments[0], &|input| input.ended.then_some((input.unread().len(), 0)))
    })
}

fn next_byte(call: &Call, handle: Term, consumes: bool) -> Outcome<Reply> {
    read_until(call, handle, &|input| {
        let byte = input.unread().first().copied();
        if consumes && byte.is_some() {
            input.skip(1);
        }
        (byte.is_some() || input.ended).then(|| Ok(Reply::Integer(byte.map_or(-1, i64::from))))
    })
}

pub fn read_byte(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| next_byte(call, arguments[0], true))
}

pub fn peek_byte(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| next_byte(call, arguments[0], false))
}

pub fn read_term(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        read_until(call, arguments[0], &|input| {
            Some(Ok(input.term(call.machine.operators())?.map_or(Reply::END_OF_FILE, Reply::Read)))
        })
    })
}

pub fn unread(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let bytes = call.bytes(arguments[1])?;
        with_input(call, arguments[0], &mut |input| {
            input.push_back(call.machine, &bytes);
            Ok(Reply::OK)
        })
    })
}

pub fn lines(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        with_input(call, arguments[0], &mut |input| Ok(Reply::Integer(input.line - 1)))
    })
}

fn put(call: &Call, number: i64, parts: &[&[u8]]) -> Outcome<Reply> {
    match number {
        1 | 2 => Io::put(call, Channel(number as i32), BUFFER, parts)?,
        _ => call.state().handles.write(call, number, parts)?,
    }
    Ok(Reply::OK)
}

pub fn write(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer_for_text(worker, arguments, &|call, text| put(call, call.handle(arguments[0])?, text))
}

pub fn join(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer_for_text(worker, arguments, &|call, text| {
        let has_room = call.worker.has_room(text.iter().map(|part| part.len()).sum());
        has_room.then(|| Reply::String(text.concat())).ok_or_else(|| Fault::code(libc::ENOMEM))
    })
}

pub fn format(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let number = call.handle(arguments[0])?;
        let column = match number {
            1 | 2 => call.machine.io().column(Channel(number as i32)),
            _ => call.state().handles.get(number)?.column,
        };
        let text = format::format(call.worker, arguments[1], arguments[2], &|| column)?;
        put(call, number, &[&text])
    })
}

pub(super) fn drain(call: &Call, number: i64) -> Outcome<Reply> {
    match number {
        0 => {}
        1 | 2 => Io::put(call, Channel(number as i32), 0, &[])?,
        _ => call.state().handles.drain(call, number, 0)?,
    }
    Ok(Reply::OK)
}

pub fn flush(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| drain(call, call.handle(arguments[0])?))
}

pub fn close(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let number = call.handle(arguments[0])?;
        if number < FIRST {
            return drain(call, number);
        }
        call.state().handles.close(call, number).map(|()| Reply::OK)
    })
}

pub fn discard(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| match call.handle(arguments[0])? {
        0..FIRST => Ok(Reply::OK),
        number => call.state().handles.discard(call.machine, number).map(|()| Reply::OK),
    })
}

pub fn seek(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let number = call.handle(arguments[0])?;
        let offset: i64 = call.integer(arguments[1], "an offset")?;
        let origin: u8 = call.integer(arguments[2], "an origin")?;
        let move_to = |fd: i32, read_ahead: usize| {
            let origin = i32::from(origin);
            let offset = if origin == libc::SEEK_CUR { offset - read_ahead as i64 } else { offset };
            Ok(Reply::Integer(descriptors::seek(fd, offset, origin)?))
        };
        let move_input = |input: &mut Input| {
            move_to(input.fd(), input.unread().len()).inspect(|_| input.restart())
        };
        drain(call, number)?;
        match number {
            0 => call.machine.io().with_standard_input(move_input),
            1 | 2 => move_to(number as i32, 0),
            _ => move_input(&mut call.state().handles.get(number)?.input),
        }
    })
}

pub fn pipe(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let (reader, writer) = with_room_for_descriptors(io::pipe)?;
        let handles = &mut call.state().handles;
        let reader = handles.add(reader, Access::Read, "a pipe")?;
        let writer = handles.add(writer, Access::Write, "a pipe")?;
        Ok(Reply::Structure("pipe", vec![Reply::Integer(reader), Reply::Integer(writer)]))
    })
}

//! How terms and records are laid out in memory.
//!
//! A term is one 64-bit word whose low three bits are its [`tag`]. A variable is always a cell of its
//! own, never a field of a structure, so no pointer leads into the middle of an object.

use std::ops::RangeInclusive;

use crate::Atom;
use crate::sites::{Binder, Call, Return, Table};

pub const WORD: usize = 8;

pub mod tag {
    pub const BITS: u32 = 3;
    pub const MASK: u64 = 7;

    /// The value is the word shifted right.
    pub const INTEGER: u64 = 0;
    /// Points to a cell that holds a term, or an [`UNBOUND`] word.
    pub const VARIABLE: u64 = 1;
    /// Points to a head and a tail.
    pub const LIST: u64 = 2;
    /// Points to a [`super::functor`] word and the arguments.
    pub const STRUCTURE: u64 = 3;
    /// The atom's index is the word shifted right.
    pub const ATOM: u64 = 4;
    /// Points to a [`super::blob`] header and its contents.
    pub const BLOB: u64 = 5;
    /// Not a term: the contents of an unbound variable. Points to the first waiting goal, or is null.
    pub const UNBOUND: u64 = 6;
    /// Not a term: the first word of an object that the collector has moved. In any other word, a
    /// pointer to a goal record.
    pub const FORWARDED: u64 = 7;
}

/// The integers that fit in a word. Every other integer is a blob, and these never are.
pub const SMALL_INTEGERS: RangeInclusive<i64> = (i64::MIN >> tag::BITS)..=(i64::MAX >> tag::BITS);

pub const fn integer_word(value: i64) -> u64 {
    (value << tag::BITS) as u64
}

pub const fn atom_word(atom: Atom) -> u64 {
    (atom.0 as u64) << tag::BITS | tag::ATOM
}

/// The first word of a structure. The arity is split around the name so that nearly every functor
/// fits in a 32-bit immediate operand.
pub mod functor {
    use crate::Atom;

    pub const MAX_ARITY: usize = (1 << 29) - 1;
    /// A longer vector may be a version of one, which has a functor of its own.
    pub const LONGEST_PLAIN_VECTOR: usize = 16;
    pub const NAME_SHIFT: u32 = 11;
    pub const HIGH_ARITY_SHIFT: u32 = NAME_SHIFT + u32::BITS;

    pub const fn word(name: Atom, arity: usize) -> u64 {
        (arity as u64 >> 8) << HIGH_ARITY_SHIFT
            | (name.0 as u64) << NAME_SHIFT
            | (arity as u64 & 0xFF) << 3
    }

    pub const fn name(word: u64) -> Atom {
        Atom((word >> NAME_SHIFT) as u32)
    }

    pub const fn arity(word: u64) -> usize {
        ((word >> HIGH_ARITY_SHIFT) << 8 | (word >> 3) & 0xFF) as usize
    }
}

/// Constants that do not fit in a word. The header gives the kind and the length in bytes; the
/// contents follow, padded with zeros to whole words, so equal constants are equal word for word.
pub mod blob {
    /// The bits of a finite `f64`.
    pub const FLOAT: u64 = 0;
    /// The magnitude in 64-bit digits, least significant first.
    pub const POSITIVE: u64 = 1;
    pub const NEGATIVE: u64 = 2;
    /// UTF-8. Every later kind is a string too.
    pub const STRING: u64 = 3;
    /// A string that is not UTF-8. No other string has this kind.
    pub const BYTES: u64 = 4;
    /// A string that is updated in place. It holds terms, which only the runtime reads.
    pub const VERSION: u64 = 5;
    /// Not a term: a store of bytes that may or may not be UTF-8.
    pub const UNCHECKED: u64 = 6;

    pub const fn header(kind: u64, bytes: usize) -> u64 {
        (bytes as u64) << 8 | kind << 3
    }

    pub const fn kind(header: u64) -> u64 {
        header >> 3 & 0x1F
    }

    pub const fn bytes(header: u64) -> usize {
        (header >> 8) as usize
    }
}

/// The words of a version of a vector or a string that is updated in place. The runtime's `versions`
/// explains them.
pub mod version {
    use super::{WORD, blob, functor, integer_word};
    use crate::Atom;

    /// The store of a root, or else a neighbour.
    pub const LINK: usize = 1;
    /// [`ROOT`], [`FROZEN`], or the index at which it differs from its neighbour.
    pub const STATE: usize = 2;
    /// The element that it has at that index, or a root's budget.
    pub const NOTE: usize = 3;
    /// The header of its store, which reads as an integer.
    pub const SIZE: usize = 4;
    pub const WORDS: usize = 5;

    /// No atom has this name, so no program can forge a version.
    pub const VECTOR_HEADER: u64 = functor::word(Atom(u32::MAX), WORDS - 1);
    pub const STRING_HEADER: u64 = blob::header(blob::VERSION, (WORDS - 1) * WORD);

    pub const ROOT: u64 = integer_word(-1);
    /// A root whose store must not change.
    pub const FROZEN: u64 = integer_word(-2);
}

/// Word indices in a goal record.
pub mod goal {
    /// Points to the goal's [`super::Descriptor`].
    pub const DESCRIPTOR: usize = 0;
    /// Whether and how the goal waits.
    pub const LINK: usize = 1;
    /// The box that it belongs to, or zero.
    pub const BOX: usize = 2;
    pub const ARGUMENTS: usize = 3;

    /// In the link of a goal that does not wait.
    pub const AWAKE: u64 = 0;
    /// In the link of a goal that has a proxy among the waiters of each of its variables.
    pub const SEVERAL: u64 = 8;
}

/// Byte offsets in the worker record, which compiled code reaches through the pinned register.
pub mod worker {
    /// The next free word. Allocation is unchecked: [`FUEL`] bounds it.
    pub const HEAP: i32 = 0;
    /// What is left of the quantum. A reduction that makes calls is deferred when this is negative,
    /// and otherwise pays for its time, its allocation and its stack frame.
    pub const FUEL: i32 = 8;
    /// The current box: a pointer, or one of [`super::boxes`].
    pub const BOX: i32 = 16;
    pub const BOX_FLAGS: i32 = 24;
    /// A variable in this range of addresses may be bound by a plain store.
    pub const PRIVATE_START: i32 = 32;
    pub const PRIVATE_LENGTH: i32 = 40;
    /// What the last [`crate::Service`] returned.
    pub const RESULT: i32 = 48;
    /// Where to list the next goal that waits. There is always room.
    pub const LOG_END: i32 = 56;
    /// The address of the [`super::ProgramInfo`].
    pub const STATICS: i32 = 64;
    /// While library code runs, the address of the [`crate::sites::Call`] that entered it.
    pub const CALLER: i32 = 72;
    /// The message that a KL1 server is serving, as a constant term, or zero.
    pub const MESSAGE: i32 = 80;
    /// A record that lies between this and [`HEAP`] is in the log, and so may wait again as it is.
    pub const REUSABLE: i32 = 88;
    /// Counts the suspensions that the log does not show.
    pub const SUSPENSIONS: i32 = 96;
    /// Once [`LOG_END`] has come this far, the runtime must see the next goal that waits.
    pub const LOG_LIMIT: i32 = 104;
    /// The stack of variables that the goal being tried would wait for. It has room for at least one.
    pub const NOTED: i32 = 112;
    /// The stack of goals that can run.
    pub const READY: i32 = 136;
    /// After the address of either stack come how many words it holds and how many it could hold.
    pub const LENGTH: i32 = 8;
    pub const CAPACITY: i32 = 16;
}

/// The states of [`worker::BOX`] that are not pointers, and the bits of [`worker::BOX_FLAGS`]. All are
/// integers as terms.
pub mod boxes {
    /// Outside every box.
    pub const ROOT: u64 = 0;
    /// In a box that has needed no record so far.
    pub const UNBUILT: u64 = 8;
    /// In a box that has failed: the native stack is draining, and its goals are dropped.
    pub const DEAD: u64 = 16;
    /// The word of a box's record that counts its goals, as an integer.
    pub const COUNT: usize = 1;
    /// Taken from the fuel when a box dies, and given back at its edge.
    pub const DRAIN: i64 = 1 << 30;

    /// A failure ends an enclosing box, not the program.
    pub const CATCHES_FAILURE: u64 = 8;
    /// An arithmetic error counts as a failure.
    pub const CATCHES_ARITHMETIC: u64 = 16;
    /// The box races with others, so it must not keep the worker to itself.
    pub const RACING: u64 = 32;
}

/// What the goal records of one relation, or of one call of a primitive, have in common.
#[repr(C)]
pub struct Descriptor {
    /// Runs a goal record: `extern "C" fn(worker, goal)`.
    pub resume: usize,
    /// How many arguments a goal record holds.
    pub arity: usize,
    /// A primitive's function, an interpreted relation, or a [`crate::sites::output`].
    pub data: usize,
    /// How reports show the goal: a constant term, where `'$operand'(N)` stands for argument `N`, and
    /// a bare `'$operand'` for one that the record does not hold.
    pub template: u64,
    /// The index of the source file in [`ProgramInfo::files`].
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub flags: u32,
}

impl Descriptor {
    /// The goal is bookkeeping, which a deadlock report leaves out.
    pub const HIDDEN: u32 = 1;
    /// The goal only serves others, so that a program may end while it waits.
    pub const DAEMON: u32 = 2;
    /// The goal is the library's, so its record must remember the user's call that it works for.
    pub const LIBRARY: u32 = 4;
    /// The runtime's copy of such a descriptor for one such call.
    pub const ATTRIBUTED: u32 = 8;
    /// The template is the message that the goal serves, or else the stream of them.
    pub const MESSAGE: u32 = 16;
    pub const MESSAGES: u32 = 32;
    /// The goal controls a job, whose goals a deadlock report lists for themselves.
    pub const JOB: u32 = 64;
    /// The goal unifies an argument with what the output in `data` returned.
    pub const OUTPUT: u32 = 128;
    /// The goal makes a stream on demand. While it is the first waiter of a variable, it must be told
    /// when another goal starts to wait there, so that goal suspends through the runtime.
    pub const ON_DEMAND: u32 = 256;
    /// The goal obeys a stream of output, so it still runs, and acts, while a run winds down.
    pub const STREAM_SERVER: u32 = 512;
    /// The goal may open such a stream, so it still runs then, but without effects.
    pub const STREAM_OPENER: u32 = 1024;
    /// The goal is the query that starts the program.
    pub const QUERY: u32 = 2048;

    /// The `data` of a `:=`, which is no relation and so has no outputs.
    pub const NO_OUTPUTS: usize = usize::MAX;

    /// The flags that follow from where a goal is written, which every part of its clause shares.
    pub const OF_PLACE: u32 = Self::LIBRARY | Self::STREAM_SERVER | Self::STREAM_OPENER;
}

/// How a program that can be traced lists its relations: each has an atom, whose index is in the high
/// bits of the flags of its descriptors.
pub mod trace {
    use crate::Atom;

    /// Such an atom is this and `module:name/arity`. Alone it marks a program that can be traced.
    pub const PREFIX: &str = "$traced ";
    const SHIFT: u32 = 12;

    pub const fn flags(relation: Atom) -> u32 {
        relation.0 << SHIFT
    }

    pub const fn relation(flags: u32) -> u32 {
        flags >> SHIFT
    }
}

/// A file's index, a line and a column as one small integer.
pub mod position {
    pub fn pack([file, line, column]: [u32; 3]) -> i64 {
        let field = |value: u32, bits: u32| i64::from(value.min((1 << bits) - 1));
        field(file, 14) << 46 | field(line, 26) << 20 | field(column, 20)
    }

    pub fn unpack(packed: i64) -> [u32; 3] {
        [packed >> 46, packed >> 20 & ((1 << 26) - 1), packed & ((1 << 20) - 1)]
            .map(|field| field as u32)
    }
}

/// What the runtime must know of a program. Each text is a sequence of strings, and each string is
/// preceded by its length as four little-endian bytes.
#[repr(C)]
pub struct ProgramInfo {
    /// The first goal, whose arguments are the fresh variables that `answers` names.
    pub entry: *const Descriptor,
    pub atoms: Text,
    pub files: Text,
    pub answers: Text,
    /// For each `op/3` directive its priority in decimal, its kind and its name.
    pub operators: Text,
    pub calls: Table<Call>,
    pub returns: Table<Return>,
    pub binders: Table<Binder>,
}

#[repr(C)]
pub struct Text {
    pub start: *const u8,
    pub length: usize,
}

/// Encodes strings for a [`Text`].
pub fn encode_text<S: AsRef<str>>(strings: impl IntoIterator<Item = S>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for string in strings {
        bytes.extend((string.as_ref().len() as u32).to_le_bytes());
        bytes.extend(string.as_ref().as_bytes());
    }
    bytes
}

/// The strings that [`encode_text`] encoded.
pub fn decode_text(mut bytes: &[u8]) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (length, rest) = bytes.split_first_chunk()?;
        let (string, rest) = rest.split_at(u32::from_le_bytes(*length) as usize);
        bytes = rest;
        std::str::from_utf8(string).ok()
    })
}

//! The words for a run that is short of memory: which limit it has met, and what sets that.

use std::fmt::{self, Display};

use crate::limits::{Budget, Limit};

/// A number of bytes, as `LF_MAX_HEAP` would have it.
pub struct Size(pub usize);

impl Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shift, unit) = match self.0.trailing_zeros() {
            30.. => (30, 'G'),
            ..20 if self.0 < 16 << 20 => (10, 'K'),
            _ => (20, 'M'),
        };
        write!(formatter, "{}{unit}", self.0 >> shift)
    }
}

impl Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = Size(self.bytes());
        let share = |formatter: &mut fmt::Formatter<'_>, whole: &str| {
            write!(
                formatter,
                "that is three quarters of {whole}, {size}; LF_MAX_HEAP sets another limit"
            )
        };
        match self {
            Limit::Chosen(_) => write!(formatter, "LF_MAX_HEAP sets the limit"),
            Limit::Memory(_) => share(formatter, "the machine's memory"),
            Limit::ControlGroup(_) => share(formatter, "the control group's memory limit"),
            Limit::AddressSpace(_) => {
                write!(formatter, "`ulimit -v` limits the address space to {size}")
            }
            Limit::DataSegment(_) => write!(formatter, "`ulimit -d` limits the data to {size}"),
        }
    }
}

/// Says that the system gives no more memory, and why. It allocates nothing.
pub struct Refusal;

impl Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Limit::of_address_space() {
            Some(limit) => write!(formatter, "out of memory\n  {limit}"),
            None => write!(formatter, "out of memory: the system refuses to give more"),
        }
    }
}

pub(crate) fn no_room_to_start() -> String {
    format!("the program cannot start: {Refusal}")
}

pub fn heap_limit(budget: &Budget) -> String {
    format!("error: out of memory: the heap limit is {}\n  {}", Size(budget.max_heap), budget.limit)
}

/// For a goal that has filled its nursery's address space, `room`, before the collector had a turn.
pub fn nursery_limit(budget: &Budget, room: usize) -> String {
    if budget.max_heap / 2 < room {
        return heap_limit(budget);
    }
    let cause = Limit::of_address_space().map(|limit| format!("\n  {limit}")).unwrap_or_default();
    format!("error: out of memory: one goal can build at most {} at once{cause}", Size(room))
}

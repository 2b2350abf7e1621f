//! Running [probes](crate::code::Probe).

use super::Engine;
use super::arithmetic::of_integers;
use crate::code::{NEAR_REGISTERS, Probe};
use crate::store::resolve_in;
use crate::word::{INTEGER, LIST, STRUCTURE, Word};

/// Why probes have not all held.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Miss {
    Failed,
    /// Only the instructions can tell.
    Open,
}

struct Prober<'a> {
    registers: &'a mut [Word; NEAR_REGISTERS],
    heap: &'a [Word],
}

impl Prober<'_> {
    #[inline(always)]
    fn set(&mut self, register: u8, word: Word) {
        self.registers[usize::from(register) % NEAR_REGISTERS] = word;
    }

    /// Resolves a register, and keeps the result for the next time.
    #[inline(always)]
    fn get(&mut self, register: u8) -> Word {
        let word = &mut self.registers[usize::from(register) % NEAR_REGISTERS];
        if word.is_variable() {
            *word = resolve_in(self.heap, *word);
        }
        *word
    }

    /// A small integer with its tag, which is zero.
    #[inline(always)]
    fn scaled(&mut self, register: u8) -> Result<i64, Miss> {
        const { assert!(INTEGER == 0) };
        let word = self.registers[usize::from(register) % NEAR_REGISTERS];
        if word.tag() == INTEGER {
            return Ok(word.0 as i64);
        }
        let word = self.get(register);
        if word.tag() == INTEGER { Ok(word.0 as i64) } else { Err(Miss::Open) }
    }

    #[inline(always)]
    fn run(&mut self, probe: &Probe) -> Result<(), Miss> {
        let require = |holds: bool, word: Word| match holds {
            true => Ok(()),
            false => Err(if word.is_variable() { Miss::Open } else { Miss::Failed }),
        };
        let (value, result) = match *probe {
            Probe::Constant(register, constant) => {
                let word = self.get(register);
                return require(word == constant, word);
            }
            Probe::Same(left, right) => {
                let (left, right) = (self.get(left), self.get(right));
                let is_open = left != right
                    && right.is_pointer()
                    && (right.is_variable() || left.is_pointer());
                return if is_open { Err(Miss::Open) } else { require(left == right, left) };
            }
            Probe::List(register, head, tail) => {
                let word = self.get(register);
                require(word.tag() == LIST, word)?;
                let (rest, first) = (self.heap[word.index() + 1], self.heap[word.index()]);
                self.set(head, first);
                (Some(rest.0 as i64), tail)
            }
            Probe::Structure(register, functor) => {
                let word = self.get(register);
                return require(
                    word.tag() == STRUCTURE && self.heap[word.index()] == functor,
                    word,
                );
            }
            Probe::Field(register, position, result) => {
                (Some(self.heap[self.get(register).index() + position as usize].0 as i64), result)
            }
            Probe::Load(word, result) => (Some(word.0 as i64), result),
            Probe::Add(left, right, result) => {
                (self.scaled(left)?.checked_add(self.scaled(right)?), result)
            }
            Probe::AddConstant(left, word, result) => {
                (self.scaled(left)?.checked_add(word.0 as i64), result)
            }
            Probe::Subtract(left, right, result) => {
                (self.scaled(left)?.checked_sub(self.scaled(right)?), result)
            }
            Probe::Apply(function, left, right, result) => {
                let operands = self.get(left).as_small().zip(self.get(right).as_small());
                let value = operands.and_then(|(left, right)| of_integers(function, left, right));
                (value.and_then(Word::integer).map(|word| word.0 as i64), result)
            }
            Probe::Compare(comparison, left, right) => {
                let ordering = self.scaled(left)?.cmp(&self.scaled(right)?);
                return if comparison.holds(ordering) { Ok(()) } else { Err(Miss::Failed) };
            }
            Probe::GiveUp => return Err(Miss::Open),
        };
        self.set(result, Word(value.ok_or(Miss::Open)? as u64));
        Ok(())
    }
}

impl Engine {
    #[inline(always)]
    pub(super) fn probe(&mut self, probes: &[Probe]) -> Result<(), Miss> {
        let registers = self.registers.first_chunk_mut().expect("every engine has these");
        let mut prober = Prober { registers, heap: &self.store.heap };
        for probe in probes {
            prober.run(probe)?;
        }
        Ok(())
    }
}

//! A second, compact form of a block's instructions, for when all that they look at is bound and all numbers are small.
//!
//! Probes only read the heap. They leave the arguments with the same values, so the instructions can take over.

use lfcc_abi::{Comparison, Function};

use super::{Expression, Instruction, Operand, Register};
use crate::word::Word;

/// Probes use only these first registers, which every engine has.
pub(crate) const NEAR_REGISTERS: usize = 64;
type Near = u8;

/// A result goes to the register that is named last.
#[derive(Clone, Copy)]
pub(crate) enum Probe {
    Constant(Near, Word),
    Same(Near, Near),
    /// Gives the head and the tail.
    List(Near, Near, Near),
    Structure(Near, Word),
    /// Of a structure that has just been probed, counted from 1.
    Field(Near, u32, Near),
    Load(Word, Near),
    Add(Near, Near, Near),
    AddConstant(Near, Word, Near),
    Subtract(Near, Near, Near),
    Apply(Function, Near, Near, Near),
    Compare(Comparison, Near, Near),
    /// Only the instructions can go on from here.
    GiveUp,
}

struct Translator {
    probes: Vec<Probe>,
    /// The first register that is not in use.
    free: Register,
}

fn near(register: Register) -> Option<Near> {
    (register < NEAR_REGISTERS).then_some(register as Near)
}

/// The instructions use no register from `free` on.
pub(super) fn translate(instructions: &[Instruction], free: Register) -> Box<[Probe]> {
    let mut translator = Translator { probes: Vec::new(), free };
    for instruction in instructions {
        translator.free = free;
        if translator.instruction(instruction).is_none() {
            translator.probes.push(Probe::GiveUp);
            break;
        }
    }
    translator.probes.into()
}

impl Translator {
    fn spare(&mut self) -> Option<Near> {
        self.free += 1;
        near(self.free - 1)
    }

    fn instruction(&mut self, instruction: &Instruction) -> Option<()> {
        match instruction {
            Instruction::Unify(_, Operand::New(_)) => return None,
            &Instruction::Unify(register, operand) => self.check(near(register)?, operand)?,
            &Instruction::UnifyList(register, [head, tail]) => {
                let (first, rest) = (self.place(head)?, self.place(tail)?);
                self.probes.push(Probe::List(near(register)?, first, rest));
                self.check(first, head)?;
                self.check(rest, tail)?;
            }
            Instruction::UnifyStructure(register, functor, operands) => {
                self.probes.push(Probe::Structure(near(*register)?, *functor));
                for (position, &operand) in (1..).zip(operands) {
                    let field = self.place(operand)?;
                    self.probes.push(Probe::Field(near(*register)?, position, field));
                    self.check(field, operand)?;
                }
            }
            Instruction::Compare(comparison, sides, _) => {
                let (left, right) = (self.value(&sides[0])?, self.value(&sides[1])?);
                self.probes.push(Probe::Compare(*comparison, left, right));
            }
            Instruction::Evaluate(register, expression, _) => {
                self.evaluate(expression, near(*register)?)?
            }
            _ => return None,
        }
        Some(())
    }

    /// Where a part goes that is to match an operand.
    fn place(&mut self, operand: Operand) -> Option<Near> {
        if let Operand::New(register) = operand { near(register) } else { self.spare() }
    }

    fn check(&mut self, part: Near, operand: Operand) -> Option<()> {
        match operand {
            Operand::New(_) => {}
            Operand::Known(register) => self.probes.push(Probe::Same(part, near(register)?)),
            Operand::Constant(word) => self.probes.push(Probe::Constant(part, word)),
        }
        Some(())
    }

    fn value(&mut self, expression: &Expression) -> Option<Near> {
        if let &Expression::Register(register) = expression {
            return near(register);
        }
        let result = self.spare()?;
        self.evaluate(expression, result).map(|()| result)
    }

    fn evaluate(&mut self, expression: &Expression, result: Near) -> Option<()> {
        let probe = match expression {
            &Expression::Register(register) => {
                Probe::AddConstant(near(register)?, Word::small(0), result)
            }
            &Expression::Integer(value) => Probe::Load(Word::integer(value)?, result),
            Expression::Binary(function, sides) => {
                match (function, self.value(&sides[0])?, &sides[1]) {
                    (Function::Add, left, &Expression::Integer(it)) => {
                        Probe::AddConstant(left, Word::integer(it)?, result)
                    }
                    (Function::Subtract, left, &Expression::Integer(it)) => {
                        Probe::AddConstant(left, Word::integer(-it)?, result)
                    }
                    (Function::Add, left, right) => Probe::Add(left, self.value(right)?, result),
                    (Function::Subtract, left, right) => {
                        Probe::Subtract(left, self.value(right)?, result)
                    }
                    (&function, left, right) => {
                        Probe::Apply(function, left, self.value(right)?, result)
                    }
                }
            }
        };
        self.probes.push(probe);
        Some(())
    }
}

//! Fast paths for the primitives that compute outputs: the parts of structures, vectors and strings, and the like.

use lfcc_abi::layout::tag::{BLOB, STRUCTURE};
use lfcc_abi::{Primitive, Shortcut};
use smallvec::smallvec;

use super::FastPath;
use crate::{ArrayOperation, Edge, Op, Type, Value, Values};

/// KL1's strings hold nothing else.
const BITS_OF_A_BYTE: i64 = 8;

#[derive(Clone, Copy)]
pub(super) enum Function {
    Functor,
    Arg,
    Compare,
    Kl1Compare,
    /// Its inputs are all the arguments but the last.
    Shortcut(Shortcut),
    /// With the tags of what the primitive takes.
    Array(ArrayOperation, &'static [u64]),
    /// The same for a primitive that takes other text too.
    Text(ArrayOperation),
    /// An update that also gives the old element.
    Exchange,
    /// The length of a string, and the size of its elements.
    Measure,
}

impl Function {
    /// A guard's allocation is not paid for, so it leaves that to the runtime.
    pub(super) fn of(primitive: Primitive, in_guard: bool) -> Option<Function> {
        use ArrayOperation::{Get, Length, Set};
        use Primitive::*;
        Some(match primitive {
            Functor | Kl1Functor => Function::Functor,
            Arg | Kl1Arg => Function::Arg,
            Compare => Function::Compare,
            Kl1Compare => Function::Kl1Compare,
            Kl1Hash => Function::Shortcut(Shortcut::Kl1Hash),
            VectorLength | Kl1Vector | Kl1GenericVector => Function::Array(Length, &[STRUCTURE]),
            Kl1GenericSize => Function::Array(Length, &[STRUCTURE, BLOB]),
            Kl1String | Kl1GenericString => Function::Measure,
            VectorGet | Kl1VectorElement => Function::Array(Get, &[STRUCTURE]),
            Kl1StringElement => Function::Array(Get, &[BLOB]),
            Kl1GenericElement => Function::Array(Get, &[STRUCTURE, BLOB]),
            TextByteLength => Function::Text(Length),
            TextByte => Function::Text(Get),
            _ if in_guard => return None,
            VectorSet => Function::Array(Set, &[STRUCTURE]),
            SetElement => Function::Array(Set, &[STRUCTURE, BLOB]),
            ExchangeElement => Function::Exchange,
            SetArgument => Function::Shortcut(Shortcut::SetArgument),
            NewFunctor => Function::Shortcut(Shortcut::NewFunctor),
            _ => return None,
        })
    }
}

impl FastPath<'_, '_, '_> {
    pub(super) fn function(self, function: Function) {
        let last = self.operands.len() - 1;
        let outputs = match function {
            Function::Functor | Function::Measure => &[1, 2][..],
            Function::Compare => &[0],
            Function::Exchange => &[2, 4],
            _ => &[last],
        };
        let updates =
            matches!(function, Function::Exchange | Function::Array(ArrayOperation::Set, _));
        self.give(outputs, updates, |path| path.compute(function));
    }

    fn compute(&mut self, function: Function) -> Values {
        let (general, mismatch) = (Edge::from(self.general), self.mismatch());
        smallvec![match function {
            Function::Functor => {
                let term = self.bound(0);
                return self.cursor.add(
                    Op::Functor,
                    &[term],
                    &[Type::Term, Type::Small],
                    [general],
                );
            }
            Function::Measure => {
                let length = self.array(ArrayOperation::Length, &[BLOB], mismatch);
                return smallvec![
                    length,
                    self.cursor.function.new_integer(Type::Small, BITS_OF_A_BYTE)
                ];
            }
            Function::Exchange => {
                let old = self.array(ArrayOperation::Get, &[STRUCTURE], mismatch.clone());
                return smallvec![old, self.array(ArrayOperation::Set, &[STRUCTURE], mismatch)];
            }
            Function::Arg => {
                let inputs = [self.small(0), self.bound(1)];
                self.cursor.add(Op::Arg, &inputs, &[Type::Term], [general, mismatch])[0]
            }
            Function::Compare => {
                let sign = self.sign(1, Shortcut::Order);
                self.symbol_of(sign)
            }
            Function::Kl1Compare => self.sign(0, Shortcut::Kl1Order),
            Function::Shortcut(shortcut) => {
                let inputs: Values = self.operands[..shortcut.inputs()].into();
                self.shortcut(shortcut, &inputs)
            }
            Function::Array(operation, tags) => self.array(operation, tags, mismatch),
            Function::Text(operation) => self.array(operation, &[BLOB], general),
        }]
    }

    fn array(&mut self, operation: ArrayOperation, tags: &'static [u64], mismatch: Edge) -> Value {
        let mut inputs: Values = smallvec![self.bound(0)];
        if operation != ArrayOperation::Length {
            inputs.push(self.small(1));
        }
        if operation == ArrayOperation::Set {
            inputs.push(self.operands[self.operands.len() - 2]);
        }
        let (op, edges) = (Op::Array { operation, tags }, [self.general.into(), mismatch]);
        self.cursor.add(op, &inputs, &[operation.result()], edges)[0]
    }
}

//! Turns branches round, so that a clause that makes calls is reached without a jump, and has a switch try
//! the common structures first.

use std::cmp::Reverse;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use lfcc_ir::procedure::Shape;

use crate::{Block, Case, Edge, Function, Heat, Instruction, Op, Optimiser};

pub(super) fn run<'m>(optimiser: &Optimiser<'m>, function: &mut Function<'m>) {
    let mut ways = SecondaryMap::<Block, usize>::new();
    function
        .order()
        .into_iter()
        .flat_map(|block| function.blocks[block].edges())
        .for_each(|edge| ways[edge.block] += 1);
    for block in function.blocks.keys() {
        let mut code = std::mem::take(&mut function.blocks[block].code);
        let is_hot = |edge: &Edge| {
            function.is_loop_head(edge.block) || function.blocks[edge.block].heat == Heat::Hot
        };
        match code.last_mut() {
            Some(Instruction { op: Op::Branch { falls_through }, edges, .. }) => {
                // Where ways join, the heat is that of them all.
                let leads_on = |edge: &Edge| {
                    is_hot(edge) && (ways[edge.block] == 1 || function.is_loop_head(edge.block))
                };
                *falls_through = leads_on(&edges[0]) && !leads_on(&edges[1]);
            }
            Some(Instruction { op: Op::Switch { cases, favours, .. }, edges, .. }) => {
                sort_structures(optimiser, cases, edges);
                let is_one_test =
                    |case: &Case| matches!(case, Case::Shape(Shape::List) | Case::Kinds(_));
                *favours = cases
                    .iter()
                    .zip(&*edges)
                    .position(|(case, edge)| is_one_test(case) && is_hot(edge));
            }
            _ => {}
        }
        function.blocks[block].code = code;
    }
}

fn sort_structures(optimiser: &Optimiser<'_>, cases: &mut Rc<[Case]>, edges: &mut [Edge]) {
    let frequency = |(index, case): (usize, &Case)| match *case {
        Case::Shape(shape @ Shape::Structure(..)) => {
            Some((index, optimiser.frequencies.get(shape)))
        }
        _ => None,
    };
    let places: Vec<(usize, u32)> = cases.iter().enumerate().filter_map(frequency).collect();
    if places.is_sorted_by_key(|place| Reverse(place.1)) {
        return;
    }
    let (mut sorted, old_cases, old_edges) = (places.clone(), cases.clone(), edges.to_vec());
    sorted.sort_by_key(|place| Reverse(place.1));
    let cases = Rc::make_mut(cases);
    for ((to, _), (from, _)) in places.into_iter().zip(sorted) {
        (cases[to], edges[to]) = (old_cases[from], old_edges[from].clone());
    }
}

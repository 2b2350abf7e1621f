//! Sorting for reports. Every program carries them, and each instance of a standard sort takes some
//! kilobytes, so they share one.

/// Lower ranks come first.
pub(crate) type Rank = (i64, i64);

/// Keeps items of equal rank in their order.
pub(crate) fn sort_by_rank<T: Clone>(items: &mut Vec<T>, rank: impl Fn(&T) -> Rank) {
    let mut order: Vec<(Rank, usize)> = items.iter().map(rank).zip(0..).collect();
    order.sort_unstable();
    *items = order.into_iter().map(|(_, index)| items[index].clone()).collect();
}

#[cfg(test)]
mod tests {
    #[test]
    fn ties_keep_their_order() {
        let mut words = vec!["bb", "c", "aa", "a"];
        super::sort_by_rank(&mut words, |word| (0, word.len() as i64));
        assert_eq!(words, ["c", "a", "bb", "aa"]);
    }
}

//! Decides whether sharing work pays, by measuring it.
//!
//! Processes that talk closely, or goals that start before their inputs are ready, run more slowly on
//! two workers than on one. So the progress of all workers together is compared with that of one alone.
//! When it is no better, the work is gathered on one worker for a while, which grows each time.

use std::time::{Duration, Instant};

/// Long enough to even out a collection or a thread's start.
const TRIAL: Duration = Duration::from_millis(3);
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// Sharing must gain this factor to be worth a second core.
const LEAST_GAIN: f64 = 1.15;
/// For this long after sharing, a worker clears up waiting goals and warms its cache.
const AFTERMATH: Duration = Duration::from_micros(500);
/// The speed of one worker is averaged over about this long.
const MEMORY: Duration = Duration::from_millis(8);

#[derive(Clone, Copy, Default)]
struct Tally {
    progress: f64,
    time: Duration,
}

pub(super) struct Governor {
    alone: Tally,
    together: Tally,
    /// The part of that time in which only one worker ran.
    serial: Duration,
    /// The time up to here has been counted.
    counted: Instant,
    /// Until then, one worker is still paying for what several did.
    settles: Instant,
    paused_until: Instant,
    next_pause: Duration,
}

impl Governor {
    pub(super) fn new(now: Instant) -> Governor {
        let (alone, together, serial) = Default::default();
        Governor {
            alone,
            together,
            serial,
            counted: now,
            settles: now,
            paused_until: now,
            next_pause: SHORTEST_PAUSE,
        }
    }

    pub(super) fn pause(&mut self, now: Instant) {
        if now >= self.paused_until {
            self.paused_until = now + self.next_pause;
            self.next_pause = (self.next_pause * 4).min(LONGEST_PAUSE);
        }
        (self.together, self.serial) = Default::default();
    }

    fn judge(&mut self, now: Instant) {
        let rate = |tally: Tally| tally.progress / tally.time.as_secs_f64().max(1e-9);
        let (together, serial) =
            (std::mem::take(&mut self.together), std::mem::take(&mut self.serial));
        // A program starts slowly, so its first moments flatter sharing. That matters little if all
        // workers are kept busy.
        if self.alone.time < TRIAL && serial > together.time / 8 {
            self.alone = Tally::default();
            self.paused_until = self.paused_until.max(now + 2 * TRIAL);
        } else if rate(together) >= LEAST_GAIN * rate(self.alone) {
            self.next_pause = (self.next_pause / 2).max(SHORTEST_PAUSE);
        } else {
            self.pause(now);
        }
    }

    /// Takes one worker's progress between two instants, and says whether work may be shared.
    pub(super) fn report(
        &mut self,
        progress: u64,
        [start, end]: [Instant; 2],
        was_shared: bool,
    ) -> bool {
        if was_shared {
            self.settles = end + AFTERMATH;
        }
        let tally =
            if was_shared || start < self.settles { &mut self.together } else { &mut self.alone };
        tally.progress += progress as f64;
        let time = end.saturating_duration_since(start.max(self.counted));
        tally.time += time;
        if !was_shared && start < self.settles {
            self.serial += time;
        }
        self.counted = self.counted.max(end);
        if self.alone.time > MEMORY {
            self.alone = Tally { progress: self.alone.progress / 2.0, time: self.alone.time / 2 };
        }
        if self.together.time >= TRIAL {
            self.judge(end);
        }
        end >= self.paused_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of a simulated second in which work is shared, if sharing changes the speed by `gain`.
    fn shared_fraction(gain: f64) -> f64 {
        let (start, step) = (Instant::now(), Duration::from_micros(100));
        let mut governor = Governor::new(start);
        let mut is_shared = false;
        let shared_steps = (0..10_000).filter(|&index| {
            let progress = if is_shared { 1000.0 * gain } else { 1000.0 };
            is_shared = governor.report(
                progress as u64,
                [start + step * index, start + step * (index + 1)],
                is_shared,
            );
            is_shared
        });
        shared_steps.count() as f64 / 10_000.0
    }

    #[test]
    fn work_is_shared_only_while_that_pays() {
        assert_eq!(shared_fraction(1.8), 1.0);
        assert!((0.001..0.05).contains(&shared_fraction(0.6)));
    }

    #[test]
    fn a_slow_start_does_not_flatter_sharing() {
        let (start, step) = (Instant::now(), Duration::from_micros(100));
        let mut governor = Governor::new(start);
        let mut may_share = governor.report(100, [start, start + step], false);
        let allowed_steps = (1..10_000).filter(|&index| {
            let is_shared = may_share && index % 4 != 0;
            let interval = [start + step * index, start + step * (index + 1)];
            may_share = governor.report(if may_share { 800 } else { 1000 }, interval, is_shared);
            may_share
        });
        assert!((1..500).contains(&allowed_steps.count()));
    }
}

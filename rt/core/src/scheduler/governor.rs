//! Decides whether sharing work pays, by measuring it.
//!
//! Processes that talk closely, or goals that start before their inputs are ready, run more slowly on
//! two workers than on one. So the progress of all workers together is compared with that of one alone.
//! When it is no better, the work is gathered on one worker for a while, which grows each time. It is also
//! gathered for a moment when there is doubt, and the speed of one worker has not been measured lately.

use std::time::{Duration, Instant};

/// Long enough to even out a thread's start, or a turn that the system gives to another.
const TRIAL: Duration = Duration::from_millis(3);
/// Goals that start before their inputs are ready leave more to clear up the longer they run.
const TANGLED_TRIAL: Duration = Duration::from_millis(1);
/// Work is *tangled* if a goal waits for every so many units of fuel.
const TANGLED: u64 = 1000;
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// Sharing that has paid may lose this many seconds before it is paused, so that a hiccup does not end it.
const MOST_CREDIT: f64 = 0.003;
/// The first trial may lose this much, since it starts a thread and warms its cache.
const FIRST_CREDIT: f64 = 0.0005;
/// Sharing must gain this factor to be worth a second core.
const LEAST_GAIN: f64 = 1.15;
/// Tangled work leaves costs that a trial does not see.
const LEAST_TANGLED_GAIN: f64 = 1.3;
/// For this long after sharing, a worker clears up waiting goals and warms its cache.
const AFTERMATH: Duration = Duration::from_micros(400);
/// The speed of one worker is averaged over at least this long, and about that long.
const SAMPLE: Duration = Duration::from_micros(600);
const MEMORY: Duration = Duration::from_millis(16);
/// What is left of the best speed each time that half of that has passed.
const FADING: f64 = 0.97;
/// After this long the program may be doing something else.
const STALE: Duration = Duration::from_millis(100);
/// The fuel that a waiting goal's record and its output take, and what a goal that is left waiting takes
/// off progress besides, since it must all be done later.
const RECORD_COST: u64 = 7;
const WAITER_PENALTY: u64 = 64;

/// What workers have done.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    fuel: u64,
    suspended: u64,
    /// The fuel that has brought the end of the program nearer.
    progress: u64,
}

impl Work {
    /// That of a quantum in which so many goals began to wait, some with new records, and so many more
    /// wait than before.
    pub(super) fn new(fuel: u64, suspended: u64, new_records: u64, added_waiters: i64) -> Work {
        let wasted = RECORD_COST * new_records + WAITER_PENALTY * added_waiters.max(0) as u64;
        Work { fuel, suspended, progress: fuel.saturating_sub(wasted) }
    }

    pub(super) fn add(&mut self, more: Work) {
        self.fuel += more.fuel;
        self.suspended += more.suspended;
        self.progress += more.progress;
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    work: Work,
    time: Duration,
}

impl Tally {
    fn rate(self) -> f64 {
        self.work.progress as f64 / self.time.as_secs_f64().max(1e-9)
    }

    fn is_tangled(self) -> bool {
        self.work.suspended * TANGLED > self.work.fuel
    }

    fn halve(&mut self) {
        let Work { fuel, suspended, progress } = self.work;
        self.work = Work { fuel: fuel / 2, suspended: suspended / 2, progress: progress / 2 };
        self.time /= 2;
    }
}

pub(super) struct Governor {
    /// How many workers there are besides the first.
    helpers: f64,
    alone: Tally,
    /// The best speed of one worker, which fades. Just after tangled work it is slow for a long time.
    best: f64,
    /// When `alone` was last added to.
    last_alone: Instant,
    together: Tally,
    /// The part of that time in which only one worker ran.
    serial: Duration,
    /// The seconds that the trials since the last pause have saved, beyond the least gain.
    credit: f64,
    /// The time up to here has been counted.
    counted: Instant,
    /// How much of the time after that is not to be.
    left_out: Duration,
    /// Until then, one worker is still paying for what several did.
    settles: Instant,
    paused_until: Instant,
    /// Sharing is paused until the speed of one worker is known.
    is_sampling: bool,
    next_pause: Duration,
}

impl Governor {
    pub(super) fn new(now: Instant, workers: usize) -> Governor {
        let (alone, together, serial, left_out) = Default::default();
        Governor {
            helpers: workers as f64 - 1.0,
            alone,
            best: 0.0,
            last_alone: now,
            together,
            serial,
            credit: FIRST_CREDIT,
            counted: now,
            left_out,
            settles: now,
            paused_until: now,
            is_sampling: false,
            next_pause: SHORTEST_PAUSE,
        }
    }

    pub(super) fn pause(&mut self, now: Instant) {
        if now >= self.paused_until {
            self.paused_until = now + self.next_pause;
            self.next_pause = (self.next_pause * 4).min(LONGEST_PAUSE);
        }
        (self.together, self.serial, self.credit) = Default::default();
    }

    /// Counts none of this time, which a collection took. That may be longer than a trial, and is for what
    /// was allocated long before.
    pub(super) fn leave_out(&mut self, time: Duration) {
        self.left_out += time;
    }

    fn is_paused(&self, now: Instant) -> bool {
        self.is_sampling || now < self.paused_until
    }

    /// Ends the trial if it has shown enough.
    fn judge(&mut self, now: Instant) {
        let Governor { together, alone, serial, .. } = *self;
        let is_tangled = together.is_tangled();
        let length = if is_tangled { TANGLED_TRIAL } else { TRIAL };
        if together.time < length {
            return;
        }
        let is_known = alone.time >= SAMPLE && now < self.last_alone + STALE;
        let (to_beat, least_gain) = match is_tangled {
            true => (alone.rate().max(self.best), LEAST_TANGLED_GAIN),
            false => (alone.rate(), LEAST_GAIN),
        };
        // More than this can only come of the program's having moved on to other work.
        let most_gain = 1.0 + self.helpers * (1.0 - serial.div_duration_f64(together.time));
        let gain = (together.rate() / to_beat.max(1.0)).min(most_gain);
        // Workers that are all kept busy with goals that do not wait need no measuring.
        let is_in_doubt = is_tangled || serial > together.time / 8;
        if !is_known && is_in_doubt {
            (self.alone, self.is_sampling) = (Tally::default(), true);
        } else if is_known {
            // A trial that is far too long holds a stall, which says little.
            let saved = (gain - least_gain) * together.time.min(length * 3 / 2).as_secs_f64();
            self.credit = (self.credit + saved).min(MOST_CREDIT);
            if self.credit < 0.0 {
                self.pause(now);
                self.next_pause =
                    (self.next_pause * (1 + u32::from(is_tangled))).min(LONGEST_PAUSE);
            } else if self.credit == MOST_CREDIT {
                self.next_pause = (self.next_pause / 2).max(SHORTEST_PAUSE);
            }
        }
        (self.together, self.serial) = Default::default();
    }

    /// Takes one worker's work between two instants, and says whether work may be shared.
    pub(super) fn report(
        &mut self,
        work: Work,
        [start, end]: [Instant; 2],
        was_shared: bool,
    ) -> bool {
        let time = end.saturating_duration_since(start.max(self.counted));
        let time = time.saturating_sub(std::mem::take(&mut self.left_out));
        self.counted = self.counted.max(end);
        if was_shared {
            self.settles = end + AFTERMATH;
        }
        if start >= self.settles {
            self.alone.work.add(work);
            (self.alone.time, self.last_alone) = (self.alone.time + time, end);
            self.is_sampling &= self.alone.time < SAMPLE;
            if self.alone.time > MEMORY {
                self.best = (self.best * FADING).max(self.alone.rate());
                self.alone.halve();
            }
        } else if !self.is_paused(end) {
            self.together.work.add(work);
            self.together.time += time;
            self.serial += if was_shared { Duration::ZERO } else { time };
            self.judge(end);
        }
        !self.is_paused(end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of a simulated second in which work is shared. `gain` gives the factor by which sharing
    /// changes the speed in each tenth of a millisecond, and `waits` how many goals wait in that time.
    fn shared_fraction(waits: u64, gain: impl Fn(u32) -> f64) -> f64 {
        let (start, step) = (Instant::now(), Duration::from_micros(100));
        let mut governor = Governor::new(start, 2);
        let mut is_shared = false;
        let shared_steps = (0..10_000).filter(|&index| {
            // A program starts slowly, which flatters sharing.
            let speed = if index == 0 {
                0.1
            } else if is_shared {
                gain(index)
            } else {
                1.0
            };
            let work = Work::new((100_000.0 * speed) as u64, waits, waits, 0);
            is_shared = governor.report(
                work,
                [start + step * index, start + step * (index + 1)],
                is_shared,
            );
            is_shared
        });
        shared_steps.count() as f64 / 10_000.0
    }

    #[test]
    fn work_is_shared_only_while_that_pays() {
        assert_eq!(shared_fraction(0, |_| 1.8), 1.0);
        assert!(shared_fraction(500, |_| 1.8) > 0.98);
        assert!((0.001..0.02).contains(&shared_fraction(500, |_| 0.6)));
        assert!((0.001..0.02).contains(&shared_fraction(500, |_| 1.05)));
    }

    #[test]
    fn a_hiccup_does_not_end_sharing_but_a_new_phase_does() {
        assert!(shared_fraction(500, |step| if step % 200 >= 185 { 0.0 } else { 1.8 }) > 0.97);
        let first_half = shared_fraction(500, |step| if step < 5000 { 1.8 } else { 0.6 });
        assert!((0.49..0.52).contains(&first_half));
    }

    #[test]
    fn a_slow_start_does_not_flatter_sharing() {
        let (start, step) = (Instant::now(), Duration::from_micros(100));
        let mut governor = Governor::new(start, 2);
        let mut may_share = governor.report(Work::new(100, 0, 0, 0), [start, start + step], false);
        let allowed_steps = (1..10_000).filter(|&index| {
            let is_shared = may_share && index % 4 != 0;
            let interval = [start + step * index, start + step * (index + 1)];
            let work = Work::new(if may_share { 800 } else { 1000 }, 0, 0, 0);
            may_share = governor.report(work, interval, is_shared);
            may_share
        });
        assert!((1..500).contains(&allowed_steps.count()));
    }
}

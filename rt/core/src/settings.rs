//! What the environment asks of a run.

use crate::limits::{Budget, Limit, SMALLEST_HEAP};

pub struct Settings {
    pub budget: Budget,
    /// Collect and drain as often as possible.
    pub stress: bool,
    /// Shuffle the schedule, repeatably.
    pub(crate) seed: Option<u64>,
    pub(crate) workers_are_chosen: bool,
    pub(crate) cores: usize,
}

/// Each worker reserves address space from the start.
const MOST_WORKERS: usize = 256;

impl Settings {
    pub(crate) fn worker_thread(&self) -> std::thread::Builder {
        std::thread::Builder::new().stack_size(self.budget.stack)
    }

    pub(crate) fn from_environment() -> Result<Settings, String> {
        let memory = match variable("LF_MAX_HEAP") {
            None => Limit::of_memory(),
            Some(text) => parse_size(&text).filter(|&size| size >= SMALLEST_HEAP).map(Limit::Chosen).ok_or_else(|| {
                format!("LF_MAX_HEAP is `{text}`, but it must be a size of at least 1M, such as 64M or 2G")
            })?,
        };
        let seed = variable("LF_SEED").map(|text| {
            text.parse().map_err(|_| {
                format!("LF_SEED is `{text}`, but it must be a whole number, 0 or more")
            })
        });
        let seed = seed.transpose()?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers = match variable("LF_WORKERS") {
            None => cores,
            Some(text) => text.parse().ok().filter(|&workers| workers > 0).ok_or_else(|| {
                format!("LF_WORKERS is `{text}`, but it must be a whole number, 1 or more")
            })?,
        };
        let workers = if seed.is_some() { 1 } else { workers.min(MOST_WORKERS) };
        Ok(Settings {
            budget: Budget::new(memory, workers),
            stress: is_on("LF_STRESS"),
            seed,
            workers_are_chosen: variable("LF_WORKERS").is_some(),
            cores,
        })
    }
}

pub fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}

pub(crate) fn is_on(name: &str) -> bool {
    variable(name).is_some_and(|value| value != "0")
}

/// Reads `4096`, `64k`, `64M`, `2GB` or `2GiB`. The units are powers of 1024.
fn parse_size(text: &str) -> Option<usize> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 10,
        "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        "t" | "tb" | "tib" => 40,
        _ => return None,
    };
    digits.parse::<usize>().ok()?.checked_mul(1 << shift)
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_the_usual_units() {
        assert_eq!(parse_size("4096"), Some(4096));
        assert_eq!(parse_size("64M"), Some(64 << 20));
        assert_eq!(parse_size("2 GiB"), Some(2 << 30));
        for wrong in ["M", "-1", "1.5G", "64Q", "99999999999T"] {
            assert_eq!(parse_size(wrong), None, "{wrong}");
        }
    }
}

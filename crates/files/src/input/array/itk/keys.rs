//! The keys of a header, and the complaints about them.

use std::str::FromStr;

use crate::fault::{Fault, excerpt};
use crate::input::limits::MAX_HEADER_BYTES;
use crate::memory::Bytes;

pub(super) const CORRECT: &str = "correct its header, or save it again";

/// Keys match in any letter case, and with or without spaces in them.
#[derive(Default)]
pub(super) struct Keys {
    entries: Vec<(String, String)>,
    bytes: u64,
}

fn plain(key: &str) -> String {
    key.to_lowercase().replace([' ', '\t'], "")
}

impl Keys {
    pub fn add(&mut self, key: &str, value: &str) -> Result<(), Fault> {
        self.bytes += (key.len() + value.len() + size_of::<(String, String)>()) as u64;
        if self.bytes > MAX_HEADER_BYTES {
            let cause = format!("its header is over {} long", Bytes(MAX_HEADER_BYTES));
            return Err(Fault::new(cause, CORRECT));
        }
        self.entries.push((plain(key), value.trim().to_owned()));
        Ok(())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        let key = plain(key);
        self.entries.iter().rfind(|entry| entry.0 == key).map(|entry| entry.1.as_str())
    }

    pub fn require(&self, key: &str) -> Result<&str, Fault> {
        self.get(key).ok_or_else(|| Fault::new(format!("its header has no `{key}`"), CORRECT))
    }

    /// Explains that the value of a key is not what is `expected`.
    pub fn refuse(&self, key: &str, expected: &str) -> Fault {
        let value = excerpt(self.get(key).unwrap_or_default());
        Fault::new(format!("its `{key}` is {value}, which is not {expected}"), CORRECT)
    }

    pub fn number<T: FromStr>(&self, key: &str) -> Result<Option<T>, Fault> {
        let parse = |text: &str| text.parse().map_err(|_| self.refuse(key, "a count"));
        self.get(key).map(parse).transpose()
    }

    /// One for each axis.
    pub fn numbers<T: FromStr>(&self, key: &str, axes: usize) -> Result<Option<Vec<T>>, Fault> {
        let parse = |text: &str| {
            let all: Option<Vec<T>> = text.split_whitespace().map(|n| n.parse().ok()).collect();
            let expected = format!("a number for each of its {axes} axes");
            all.filter(|all| all.len() == axes).ok_or_else(|| self.refuse(key, &expected))
        };
        self.get(key).map(parse).transpose()
    }

    /// The length of each axis, the fastest first.
    pub fn sizes(&self, count_key: &str, sizes_key: &str) -> Result<Vec<usize>, Fault> {
        self.require(count_key).and(self.require(sizes_key))?;
        let axes = self.number(count_key)?.unwrap_or_default();
        Ok(self.numbers(sizes_key, axes)?.unwrap_or_default())
    }
}

//! The problem files that `rmtr new` prints.

pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! bundle {
    ($($name:literal),*) => {
        &[$(Example { name: $name, text: include_str!(concat!("../bundled/", $name, ".toml")) }),*]
    };
}

impl Example {
    pub const ALL: &[Self] = bundle![
        "minimal-surface",
        "obstacle",
        "bratu",
        "phase-field",
        "elasticity",
        "heat",
        "denoise",
        "inpaint",
        "deblur",
        "tortuosity",
        "conductivity",
        "stiffness",
        "segment"
    ];

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|example| example.name == name)
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        Self::ALL.iter().map(|example| example.name)
    }

    /// The comment on its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_matches(['#', ' ', '.'])
    }
}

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

    /// What an example for pictures becomes on a volume, as its comments describe.
    pub fn for_volumes(&self) -> Option<String> {
        const FLAT_BLUR: &str = "[[0.04, 0.12, 0.04], [0.12, 0.36, 0.12], [0.04, 0.12, 0.04]]";
        let weights = [0.2, 0.6, 0.2];
        let blur = format!("{:?}", weights.map(|a| weights.map(|b| weights.map(|c| a * b * c))));
        let text = self
            .text
            .replace("u_y^2 + smoothing^2", "u_y^2 + u_z^2 + smoothing^2")
            .replace(FLAT_BLUR, &blur);
        (text != self.text).then_some(text)
    }

    /// The comment on its first line.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_matches(['#', ' ', '.'])
    }
}

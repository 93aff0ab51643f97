use std::fs::{self, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;

use rmtr_files::internal::safe_file::{check_writable, replace};

use crate::assert_refused;

#[test]
fn the_check_touches_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let at = |name| directory.path().join(name);
    fs::write(at("old"), "old").unwrap();
    let modified = || fs::metadata(at("old")).unwrap().modified().unwrap();
    let before = modified();
    check_writable(&at("old")).unwrap();
    check_writable(&at("new")).unwrap();
    assert_eq!(modified(), before);
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);

    assert_refused(check_writable(directory.path()), "it is a directory");
    assert_refused(check_writable(&at("new/")), "it is a directory");
    assert_refused(check_writable(&at("absent/u.npy")), "directory does not exist");
    assert_refused(check_writable(&at("old/u.npy")), "not a directory");
    fs::set_permissions(at("old"), Permissions::from_mode(0o444)).unwrap();
    assert_refused(check_writable(&at("old")), "read-only");
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_temporary() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("u");
    fs::write(&path, "old").unwrap();
    let failed = replace(&path, |out| {
        out.write_all(&[1; 200_000])?;
        Err(ErrorKind::StorageFull.into())
    });
    assert_refused(failed, "the disk is full");
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
}

#[test]
fn links_are_followed_and_permissions_kept() {
    let directory = tempfile::tempdir().unwrap();
    let (link, target) = (directory.path().join("link"), directory.path().join("target"));
    symlink("target", &link).unwrap();
    replace(&link, |out| out.write_all(b"first")).unwrap();
    fs::set_permissions(&target, Permissions::from_mode(0o640)).unwrap();
    replace(&link, |out| out.write_all(b"second")).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(&target).unwrap(), b"second");
    assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_fifo_is_written_in_place() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
    check_writable(&path).unwrap();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| fs::read(&path).unwrap());
        replace(&path, |out| out.write_all(b"answer")).unwrap();
        assert_eq!(reader.join().unwrap(), b"answer");
    });
    assert!(fs::metadata(&path).unwrap().file_type().is_fifo());
}

"""Decides which sessions count, and has those analysed that are not up to date."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from runner.offline.cohort.copies import find_copies
from runner.offline.cohort.joint_output import session_names
from runner.offline.cohort.local_cores import analyze_locally
from runner.offline.cohort.member import Member, failed_by, stored_analysis
from runner.offline.steps import Progress
from runner.offline.wording import counted
from sessions.errors import InputError
from sessions.session import Session, open_session


def gather_members(
    paths: Sequence[Path], full: bool, scheduler: str | None, progress: Progress
) -> tuple[list[Member], bool]:
    """A member for each folder, in order of name, and whether those that count are simulated."""
    folders = sorted({path.resolve() for path in paths})
    members: dict[Path, Member] = {}
    sessions: list[Session] = []
    for folder, name in zip(folders, session_names(folders), strict=True):
        try:
            session = open_session(folder)
            for stream in session.streams.values():
                _ = stream.blocks  # an index that cannot be read must fail this session alone
        except Exception as error:
            members[folder] = Member(name, analysed=failed_by(error))
        else:
            files = {block.paradigm: block.source for block in session.manifest.blocks}
            members[folder] = Member(name, session.participant, files=files)
            sessions.append(session)
    if not sessions:
        raise InputError(f"No session could be opened. {members[folders[0]].analysed.failure}")

    simulated = all(session.simulated for session in sessions)
    left_out = {
        session.path: "It is simulated, and is never mixed with real sessions."
        for session in sessions
        if session.simulated != simulated
    }
    sessions = [session for session in sessions if session.path not in left_out]
    for copy, original in find_copies(sessions):
        name = members[sessions[original].path].name
        left_out[sessions[copy].path] = f"It holds the same recording as {name}."

    stale = []
    for folder, reason in left_out.items():
        members[folder] = replace(members[folder], left_out=reason)
    for session in (session for session in sessions if session.path not in left_out):
        if stored := stored_analysis(session, full):
            member = members[session.path]
            members[session.path] = replace(member, analysed=stored, was_up_to_date=True)
        else:
            stale.append(session.path)

    if scheduler is None:
        finished = analyze_locally(stale, full)
    else:
        from runner.offline.cohort.cluster import analyze_on_cluster

        finished = analyze_on_cluster(scheduler, stale, full)
    current = sum(member.was_up_to_date for member in members.values())
    progress(f"Analysing {counted(len(stale), 'session')}, with {current} up to date", 0.0)
    for done, (folder, analysed) in enumerate(finished, start=1):
        member = members[folder] = replace(members[folder], analysed=analysed)
        progress(f"{member.name}: {member.state} ({done} of {len(stale)})", 0.9 * done / len(stale))
    return list(members.values()), simulated
